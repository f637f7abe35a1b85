//! One model's name, aliases, context size and price.

use crate::{
    client::{self, Client},
    model::{Error, Model, ModelSettings, Money, Price, Rates, Result, model_name},
    ui::{
        dialog::{self, Dialog},
        form::{Attempt, OptionalField, number, submitted},
        notice::text_button,
    },
};
use leptos::prelude::*;

type Rate = fn(Rates) -> Option<Money>;

const RATES: [(&str, &str, Rate); 4] = [
    ("Input", "input", |rates| Some(rates.input)),
    ("Output", "output", |rates| Some(rates.output)),
    ("Cache read", "cached", |rates| rates.cached),
    ("Cache write", "cache_write", |rates| rates.cache_write),
];

pub fn edit_dialog(model: Model, editing: RwSignal<Option<Model>>) -> AnyView {
    let (models, attempt) = (expect_context::<Client>().models, Attempt::new(None));
    let Model { id, facts, settings } = model.clone();
    let submit = move |event| match read(submitted(&event), model.settings.clone()) {
        Err(error) => attempt.error.set(Some(error)),
        Ok(settings) => attempt.run(client::save_model(model.id.clone(), settings), move |()| {
            models.refresh();
            dialog::close();
        }),
    };
    let rates = RATES.map(|(label, name, rate)| {
        let of = |price: Option<Price>| price.and_then(|price| rate(price.rates)).map(Money::exact);
        let known = of(facts.price).filter(|_| settings.price.is_none());
        view! { <OptionalField label name value=of(settings.price) mode="decimal" placeholder=known.unwrap_or_default() /> }
    });
    let context = facts.context.filter(|_| settings.context.is_none()).map(|size| size.to_string());
    let own_name = model_name(&id).to_owned();
    view! {
        <Dialog class="sheet" label=id.clone() on_close=move || editing.set(None) on_submit=Box::new(submit)>
            <h2>{id}</h2>
            <OptionalField label="Name" name="name" value=settings.name placeholder=own_name />
            <OptionalField
                label="Aliases"
                name="aliases"
                value=Some(settings.aliases.join(", "))
                hint="Short names for programs and variables, such as “fast, cheap”."
            />
            <OptionalField
                label="Context size"
                name="context"
                value=settings.context.map(|size| size.to_string())
                mode="numeric"
                placeholder=context.unwrap_or_default()
                hint="In tokens. A smaller one makes long chats cheaper."
            />
            <fieldset class="pair">
                <legend class="hint">"US dollars for a million tokens. Leave empty to use the known price."</legend>
                {rates}
            </fieldset>
            {attempt.notice()}
            <div class="buttons">{text_button("Cancel", dialog::close)}{attempt.submit_button("Save")}</div>
        </Dialog>
    }
    .into_any()
}

fn read(field: impl Fn(&str) -> String, before: ModelSettings) -> Result<ModelSettings> {
    let rates = RATES.map(|(_, name, _)| {
        Some(field(name))
            .filter(|text| !text.trim().is_empty())
            .map(|text| Money::parse(&text))
            .transpose()
    });
    let [input, output, cached, cache_write] = rates;
    let rates = match (input?, output?, cached?, cache_write?) {
        (None, None, None, None) => None,
        (Some(input), Some(output), cached, cache_write) => {
            Some(Rates { input, output, cached, cache_write })
        }
        _ => return Err(Error::invalid("A price of your own needs both Input and Output.")),
    };
    let aliases = field("aliases");
    let aliases = aliases.split([',', ' ']).filter(|alias| !alias.is_empty());
    Ok(ModelSettings {
        name: Some(field("name")),
        aliases: aliases.map(str::to_owned).collect(),
        context: number("Context size", &field("context"), 1)?,
        price: rates.map(|rates| Price { rates, long: None }),
        ..before
    })
}
