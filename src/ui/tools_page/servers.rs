use crate::{
    client::{self, browser},
    model::{ServerState, ToolInfo, ToolServer, ToolServerForm, counted, limits},
    ui::{
        dialog::Confirmations,
        form::{Attempt, OptionalField, TextField, submitted},
        notice::{error_notice, text_button},
    },
};
use leptos::{ev::SubmitEvent, prelude::*};
use leptos_router::hooks::use_location;

pub fn section(all: Memo<Vec<ToolServer>>, changed: Trigger) -> AnyView {
    let (attempt, query) = (Attempt::new(None), use_location().query);
    // A row is drawn anew when its server's state changes, also while the admin is being asked.
    let removal = Attempt::new(None);
    let add = move |event: SubmitEvent| {
        let (field, form) = (submitted(&event), event_target::<web_sys::HtmlFormElement>(&event));
        let [name, target, secrets, client_id, client_secret] =
            ["name", "target", "secrets", "client_id", "client_secret"].map(field);
        attempt.run(
            client::add_tool_server(ToolServerForm {
                name,
                target,
                secrets,
                client_id,
                client_secret,
            }),
            move |()| {
                form.reset();
                changed.notify();
            },
        );
    };
    let failed = move || {
        let words = "The sign-in was refused, or did not go through. The server’s log says why.";
        query
            .read()
            .get_str("failed")
            .map(|_| error_notice(crate::model::Error::invalid(words), ().into_any()))
    };
    view! {
        <section>
            <h2>"MCP servers"</h2>
            <p>"Each gives models further tools. Users turn it on with + beside the message box."</p>
            {failed}
            {removal.notice()}
            <ul class="list servers" aria-label="MCP servers">
                <For each=move || all.get() key=|one| (one.name.clone(), one.state.clone(), one.everywhere, one.tools.len()) children=move |one| row(one, changed, removal) />
            </ul>
            <h3>"Add a server"</h3>
            <form on:submit=add>
                <TextField label="Name" name="name" value=String::new() most=limits::NAME_CHARS />
                <OptionalField label="Address or command" name="target" value=None placeholder="https://example.com/mcp".into()
                    hint="A command, such as npx -y some-server, runs on Natter’s machine with Natter’s rights." />
                <div class="field">
                    <label for="secrets">"Headers or variables"</label>
                    <textarea id="secrets" name="secrets" spellcheck="false" autocapitalize="off"></textarea>
                    <p class="hint">"One on each line: “Authorization: Bearer abc” for an address, “API_KEY=abc” for a command. They are encrypted, and not shown again."</p>
                </div>
                <details>
                    <summary>"OAuth client"</summary>
                    <p class="hint">"Only for a server that wants a sign-in, and does not register clients by itself. The redirect address is this page’s, with /callback added."</p>
                    <div class="pair">
                        <OptionalField label="Client id" name="client_id" value=None />
                        <OptionalField label="Client secret" name="client_secret" value=None />
                    </div>
                </details>
                {attempt.notice()}
                <div class="buttons">{attempt.submit_button("Add server")}</div>
            </form>
        </section>
    }
    .into_any()
}

fn row(
    ToolServer { name, target, pinned, everywhere, state, tools }: ToolServer,
    changed: Trigger,
    removal: Attempt,
) -> AnyView {
    let (attempt, confirmations, own) =
        (Attempt::new(None), expect_context::<Confirmations>(), StoredValue::new(name.clone()));
    let done = move |()| changed.notify();
    let sign_in = move || {
        let call = client::sign_in_to_tool_server(
            own.get_value(),
            location().origin().unwrap_or_default(),
        );
        attempt.run(call, |address| browser::report(location().assign(&address)));
    };
    let remove = move || {
        let name = own.get_value();
        let detail =
            format!("The keys of “{name}” are deleted, and no chat can use its tools any more.");
        confirmations.ask("Remove this server?", detail, "Remove", move || {
            removal.run(client::remove_tool_server(name.clone()), done)
        });
    };
    let switch = move |event| {
        attempt.run(
            client::set_tool_server_everywhere(own.get_value(), event_target_checked(&event)),
            done,
        )
    };
    let (words, more) = match state {
        ServerState::Starting => ("Starting…", None),
        ServerState::Ready => ("Ready", None),
        ServerState::NeedsSignIn => ("Needs a sign-in", Some(view! { <p class="hint">"Everyone’s calls will use the account that you sign in with. If you gave a key, it was refused."</p>{text_button("Sign in", sign_in)} }.into_any())),
        ServerState::Down(why) => ("Down. Natter keeps trying", Some(view! { <p class="diff">{why}</p> }.into_any())),
    };
    let tool = |ToolInfo { name, about, asks }| view! { <p><strong>{name}</strong>{if asks { " · asks first" } else { " · read-only" }}<small>{about}</small></p> };
    let count = counted(tools.len() as u64, "tool");
    view! {
        <li>
            <span>{name}<small>{format!("{words} · {target}{}", if pinned { " · set by NATTER_MCP_CONFIG" } else { "" })}</small></span>
            <div class="buttons">
                {text_button("Restart", move || attempt.run(client::restart_tool_server(own.get_value()), done))}
                {(!pinned).then(|| text_button("Remove", remove))}
            </div>
            {more}
            {attempt.notice()}
            <label><input type="checkbox" checked=everywhere disabled=pinned on:change=switch />"On in every chat"</label>
            <details hidden=tools.is_empty()><summary>{count}</summary>{tools.clone().into_iter().map(tool).collect_view()}</details>
        </li>
    }
    .into_any()
}
