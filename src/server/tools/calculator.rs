//! Exact arithmetic. A few signs can ask for any amount of work, so a child process does it.

use crate::{
    model::{Error, Result},
    server::{
        child::{Job, Outcome},
        chunk,
    },
};
use std::time::Duration;
use tokio::sync::Semaphore;

static JOB: Job = Job {
    command: "calculate",
    time_limit: Duration::from_secs(5),
    turns: Semaphore::const_new(2),
};

pub async fn calculate(expression: &str) -> Result<String> {
    match JOB.start(chunk(expression.to_owned())).await?.outcome().await? {
        (Outcome::Done, result) => Ok(String::from_utf8_lossy(&result).into()),
        (Outcome::Refused(why), _) => {
            Err(Error::invalid(format!("This cannot be calculated: {why}.")))
        }
        (Outcome::OutOfTime | Outcome::Died, _) => {
            Err(Error::invalid("This is too large to calculate."))
        }
    }
}

/// The child's part.
pub fn calculate_here() -> std::io::Result<()> {
    JOB.serve(|input| Ok(evaluate(str::from_utf8(input)?)?.into_bytes()))
}

fn evaluate(expression: &str) -> anyhow::Result<String> {
    let one = |text: &str| {
        let result = fend_core::evaluate(text, &mut fend_core::Context::new());
        result.map(|result| result.get_main_result().to_owned()).map_err(anyhow::Error::msg)
    };
    let is_exact = |result: &String| !result.starts_with("approx");
    let result = one(expression)?;
    // A percentage of a number comes out as a percentage.
    if let Some(hundredths) = result.strip_suffix('%') {
        return Ok(format!("{}, which is {result}", one(&format!("{hundredths} / 100"))?));
    }
    let fraction = (!is_exact(&result)).then(|| one(&format!("({expression}) to fraction")).ok());
    Ok(match fraction.flatten().filter(is_exact) {
        Some(fraction) => format!("{fraction}, which is {result}"),
        None => result,
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_result_is_exact_or_says_that_it_is_not() {
        for (expression, result) in [
            ("0.1 + 0.2", "0.3"),
            ("2^70 + 1", "1180591620717411303425"),
            ("1/3 + 1/7", "10/21, which is approx. 0.4761904762"),
            ("sqrt(2)", "approx. 1.4142135624"),
            ("17% * 80", "13.6, which is 1360%"),
            ("17% of 80", "13.6"),
            ("5 miles to km", "8.04672 km"),
        ] {
            assert_eq!(super::evaluate(expression).unwrap(), result);
        }
        assert!(super::evaluate("1/0").unwrap_err().to_string().contains("zero"));
    }
}
