//! `check --kind uppaal`.

use crate::{Folder, LINE, TWO, broken, properties, shortest};

#[test]
fn the_papers_line_of_three_is_searched_completely_with_the_papers_constants() {
    let verdict = Folder::of(LINE).proves("--kind uppaal --search full");
    assert_eq!(verdict["settings"]["queue"], 10);
    assert_eq!(verdict["settings"]["age_bound"], 8);
}

#[test]
fn a_queue_one_shorter_than_the_longest_overflows() {
    let two = Folder::of(TWO);
    let longest = two.proves("--kind uppaal")["longest_queue"].as_u64().unwrap();
    two.proves(&format!("--kind uppaal -M {longest}"));
    let verdict = two.refutes(&format!("--kind uppaal -M {}", longest - 1));
    assert_eq!(broken(&verdict), ["no-overflow"]);
    assert_eq!(verdict["complete"], false);
    assert!(shortest(&verdict)["wrong"][0].as_str().unwrap().contains("output queue needs"));
}

#[test]
fn ages_that_wrap_too_soon_are_confused() {
    let flags = "--kind uppaal --start-interval 0 --property age-order";
    Folder::of(LINE).proves(&format!("{flags} --age-bound 3"));
    let verdict = Folder::of(LINE).refutes(&format!("{flags} --age-bound 2"));
    assert_eq!(broken(&verdict), ["age-order"]);
}

#[test]
fn a_neighbour_that_outlives_one_hello_dies_for_ever_again() {
    let verdict = Folder::of(TWO).refutes("--kind uppaal --dead-count 1");
    assert_eq!(broken(&verdict), ["reaches-quiet"]);
}

#[test]
fn more_spread_in_sending_and_in_booting_gives_more_states() {
    let two = Folder::of(TWO);
    let states = |flags| two.proves(&format!("--kind uppaal {flags}"))["states"].as_u64().unwrap();
    let paper = states("");
    assert!(states("--start-interval 0") < paper);
    assert!(states("--time-spread 1") > paper);
}

#[test]
fn the_reduction_keeps_the_verdicts_the_longest_queue_and_the_totals_of_messages() {
    let cases = [
        (TWO, "--time-spread 1"),
        (TWO, "--dead-count 2 --hello-interval 8 --start-interval 3"),
        (LINE, "--start-interval 1"),
        (LINE, "--start-interval 0 --age-bound 4 --property lsdbs-true"),
    ];
    for (shape, flags) in cases {
        let [reduced, whole] = ["", "--no-reduction"].map(|reduction| {
            let flags =
                format!("--kind uppaal --search full --messages --json {flags} {reduction}");
            Folder::of(shape).check(&flags).json()
        });
        for field in ["complete", "longest_queue", "messages"] {
            assert_eq!(reduced[field], whole[field], "{field} under {flags}");
        }
        assert_eq!(whole["complete"], true, "{flags}");
        assert!(
            properties(&reduced)
                .map(|it| &it["holds"])
                .eq(properties(&whole).map(|it| &it["holds"]))
        );
        assert!(reduced["states"].as_u64() < whole["states"].as_u64(), "{flags}");
    }
}
