use super::*;
use crate::{
    model::{ChatSettings, Facts, Message, Part, Role},
    server::{
        providers::{Request, Turn},
        store::testing::id,
    },
};

fn message(number: usize, role: Role, parts: Vec<Part>) -> Message {
    Message::new(id("c"), id(&format!("m{number}")), role, parts)
}

/// The user and the assistant in turn, each with so many words.
fn history(words: impl IntoIterator<Item = usize>) -> History {
    let said = words.into_iter().enumerate().map(|(at, count)| {
        message(at, [Role::User, Role::Assistant][at % 2], vec![Part::text("word ".repeat(count))])
    });
    History::new(ChatSettings::default(), said.collect())
}

fn plan(fitter: &Fitter, history: &History, window: Option<u32>) -> Plan {
    fitter.plan(history, fitter.room(window, &history.settings))
}

fn turns(history: &History, plan: &Plan) -> Vec<Turn> {
    build(history, plan, Request::default(), "a/m").unwrap().turns
}

#[test]
fn empty_replies_are_left_out_roles_alternate_and_system_messages_become_instructions() {
    let said = [
        (Role::User, vec![Part::text("one")]),
        (Role::Assistant, vec![Part::reasoning("hm"), Part::text(" ")]),
        (Role::System, vec![Part::text("Rhyme.")]),
        (Role::User, vec![Part::text("two")]),
    ];
    let branch = said.into_iter().enumerate().map(|(at, (role, parts))| message(at, role, parts));
    let settings = ChatSettings { instructions: "Be brief.".into(), ..ChatSettings::default() };
    let mut history = History::new(settings, branch.collect());
    history.set_reply(&message(4, Role::Assistant, vec![Part::text("half")]), Some("go on".into()));
    let expected = [
        Turn { role: Role::User, parts: vec![Part::text("one"), Part::text("two")] },
        Turn { role: Role::Assistant, parts: vec![Part::text("half")] },
        Turn { role: Role::User, parts: vec![Part::text("go on")] },
    ];
    assert_eq!(turns(&history, &Plan::WHOLE), expected);
    assert_eq!(history.settings.instructions, "Be brief.\n\nRhyme.");
}

#[test]
fn a_growing_chat_always_fits_and_its_start_seldom_moves() {
    for seed in 0..20 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (mut history, mut starts) = (history([]), Vec::new());
        for turn in 0..100 {
            let mut say = |history: &mut History, at, role| {
                history.push(message(
                    at,
                    role,
                    vec![Part::text("word ".repeat(random.usize(1..200)))],
                ));
            };
            say(&mut history, 2 * turn, Role::User);
            let plan = plan(&Fitter::new(&history, "a/m"), &history, Some(4_000));
            if plan.lacks_summary(&history) {
                history.summaries.insert(plan.cut(&history).unwrap().at, "word ".repeat(500));
            }
            assert!(plan.tokens <= 3_000 && plan.summarized == (plan.from > 0), "seed {seed}");
            assert_eq!(history.messages[plan.from].role, Role::User);
            starts.push(plan.from);
            say(&mut history, 2 * turn + 1, Role::Assistant);
        }
        starts.dedup();
        assert!(starts.is_sorted() && (5..20).contains(&starts.len()), "seed {seed}: {starts:?}");
        let larger = plan(&Fitter::new(&history, "a/m"), &history, Some(100_000));
        assert_eq!(larger.from, 0, "a larger model gets it all again");
    }
}

#[test]
fn the_prompt_goes_whole_even_with_no_room_for_a_summary() {
    let history = history([100, 100, 700]);
    let plan = plan(&Fitter::new(&history, "a/m"), &history, Some(1_000));
    assert_eq!((plan.from, plan.summarized), (2, false));
    assert_eq!(turns(&history, &plan)[0].parts, history.messages[2].parts);
}

#[test]
fn a_reply_that_has_filled_the_window_is_continued_from_its_end() {
    let mut history = history([20]);
    let text = format!("{}the end", "wörd ".repeat(2_000));
    history.set_reply(&message(1, Role::Assistant, vec![Part::text(text)]), Some("go on".into()));
    let plan = plan(&Fitter::new(&history, "a/m"), &history, Some(1_000));
    let turns = turns(&history, &plan);
    let kept = turns[1].parts[0].prose().unwrap();
    assert!(plan.tokens < 500 && kept.ends_with("the end") && (1_000..3_000).contains(&kept.len()));
}

#[test]
fn each_refusal_shortens_the_plan_until_only_the_prompt_is_left() {
    let history = history([100; 21]);
    let (mut fitter, mut sizes) = (Fitter::new(&history, "a/m"), Vec::new());
    loop {
        let plan = plan(&fitter, &history, None);
        sizes.push(plan.tokens);
        if !fitter.shorten(&history, &plan, false, None) {
            assert_eq!((plan.from, plan.summarized), (20, false));
            break;
        }
    }
    assert!(sizes.windows(2).all(|pair| pair[1] < pair[0]) && sizes.len() <= 5, "{sizes:?}");
}

#[test]
fn a_model_that_cannot_see_gets_a_note_for_an_old_picture_and_refuses_a_new_one() {
    let picture = Part::File { media_type: "image/png".into(), name: None, url: "data:,".into() };
    let mut history =
        History::new(ChatSettings::default(), vec![message(0, Role::User, vec![picture])]);
    let blind = || Request {
        facts: Facts { images: Some(false), ..Facts::default() },
        ..Request::default()
    };
    assert!(
        build(&history, &Plan::WHOLE, blind(), "a/m")
            .is_err_and(|e| e.message.contains("cannot see"))
    );
    history.push(message(1, Role::User, vec![Part::text("Never mind.")]));
    let turns = build(&history, &Plan::WHOLE, blind(), "a/m").unwrap().turns;
    assert_eq!(turns[0].parts[0], Part::text("[A file that this model cannot see]"));
}
