//! Searches the web with SearXNG, Brave or Tavily, or has the chat's own provider do it.

use super::{Bench, Fruit, pages};
use crate::{
    model::{Error, ErrorKind, Passage, Result, ToolSetting, limits},
    server::{providers::Request, store::Purpose},
};
use reqwest::Url;
use serde_json::{Value, json};

const RESULTS: usize = 6;
const SNIPPET_BYTES: usize = 800;

pub async fn search(bench: &Bench<'_>, query: &str) -> Result<Fruit> {
    let (settings, http) = (&bench.app.tool_settings, bench.app.connections.http());
    let Some(engine) = settings.search_engine() else { return ask_provider(bench, query).await };
    let key = settings.get(ToolSetting::SearchKey).unwrap_or_default();
    let at = |usual: &str, path: &str, pairs: &[(&str, &str)]| {
        let root = settings.get(ToolSetting::SearchUrl).unwrap_or_else(|| usual.into());
        let mut url = Url::parse(&format!("{root}{path}"))
            .map_err(|_| Error::invalid("An admin must give SearXNG’s address."))?;
        pairs.iter().for_each(|(name, value)| _ = url.query_pairs_mut().append_pair(name, value));
        Ok::<_, Error>(url)
    };
    let (request, list, snippet) = match engine.as_str() {
        "brave" => {
            let url = at(
                "https://api.search.brave.com",
                "/res/v1/web/search",
                &[("q", query), ("count", &RESULTS.to_string())],
            )?;
            (http.get(url).header("x-subscription-token", key), "/web/results", "description")
        }
        "tavily" => {
            let request = http.post(at("https://api.tavily.com", "/search", &[])?).bearer_auth(key);
            (
                request.json(&json!({ "query": query, "max_results": RESULTS })),
                "/results",
                "content",
            )
        }
        _ => (
            http.get(at("", "/search", &[("q", query), ("format", "json")])?),
            "/results",
            "content",
        ),
    };
    let failed = |why: &str| Error::new(ErrorKind::Network, format!("The search engine {why}."));
    let response = request
        .header("accept", "application/json")
        .send()
        .await
        .map_err(|_| failed("cannot be reached"))?;
    match response.status().as_u16() {
        200 => {}
        403 if engine == "searxng" => {
            return Err(failed(
                "gives no JSON. An admin must add `json` to `search.formats` in its settings",
            ));
        }
        401 | 403 | 422 => {
            return Err(failed("did not accept the key or the query. An admin can check the key"));
        }
        status => return Err(failed(&format!("answered with status {status}"))),
    }
    let answer = serde_json::from_slice::<Value>(
        &crate::server::outbound::body(response, 5 * limits::MB).await?,
    );
    let answer = answer.map_err(|_| failed("sent something other than results"))?;
    let result = |found: &Value| {
        let text =
            |name: &str, bytes| pages::plain(found[name].as_str().unwrap_or_default(), bytes);
        Some(Passage {
            address: found["url"].as_str()?.into(),
            title: text("title", 200),
            text: text(snippet, SNIPPET_BYTES),
        })
    };
    let results = answer.pointer(list).and_then(Value::as_array).into_iter().flatten();
    let cited = Vec::from_iter(results.filter_map(result).take(RESULTS));
    Ok(Fruit {
        text: if cited.is_empty() { "Nothing was found." } else { "" }.into(),
        cited,
        ..Fruit::default()
    })
}

/// In a request of its own, since several providers cannot mix their search with other tools.
async fn ask_provider(bench: &Bench<'_>, query: &str) -> Result<Fruit> {
    let route = bench.route;
    let question = format!(
        "Search the web for this, and report briefly what you find, with its facts and dates:\n\n{query}"
    );
    let max_output_tokens = bench.app.site.standing(bench.user).await?.tier.output_tokens;
    let request = Request { searches: true, max_output_tokens, ..route.request() }.asking(question);
    let answer = bench.app.ledger.complete(bench.user, route, Purpose::Search, &request).await?;
    let mut cited = Vec::<Passage>::new();
    for (address, title) in answer.sources {
        if cited.len() < 2 * RESULTS && cited.iter().all(|known| known.address != address) {
            cited.push(Passage { address, title: title.unwrap_or_default(), text: String::new() });
        }
    }
    Ok(Fruit {
        cited,
        paid: Some(answer.cost.or(route.cost(answer.usage))),
        ..Fruit::text(answer.text)
    })
}
