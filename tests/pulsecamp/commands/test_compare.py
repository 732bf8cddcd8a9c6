import pytest
from matplotlib.image import imread

from tests.commands import printed_json, pulsecamp, refusal

# `ours` minus `theirs` is 1, 2, 3 and 6 where both are known.
TABLE = """subject_code,condition,âge,ours,theirs,twice,one,training
A,rest,20,5.5,4.5,40,1,false
A,exercise,20,8.5,6.5,40,1,false
B,rest,40,7,4,80,1,false
B,exercise,40,12,6,80,1,false
C,exercise,60,13,NA,120,1,false
C,rest,60,9,,120,1,false
D,rest,70,,8,140,1,false
"""


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "results [1].csv"
    path.write_text(TABLE, encoding="utf-8-sig")
    return path


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TABLE, "utf-8-sig"),
        (TABLE.replace(",", ";").replace(".", ","), "cp1252"),
        (TABLE.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
    ],
)
def test_anyones_table_is_read_and_missing_values_are_counted(table, text, encoding):
    table.write_bytes(text.encode(encoding))
    found = printed_json("compare", table, "agreement", "OURS", "theirs", "--where", "âge!=70")
    assert (found["n"], found["dropped"], found["bias"]["value"]) == (4, 2, 3)
    assert found["difference_sd"] == pytest.approx((14 / 3) ** 0.5)


def test_two_conditions_are_paired_by_subject(table):
    pairing = "--by", "condition", "--match", "subject_code"
    found = printed_json("compare", table, "paired", "ours", *pairing)
    assert found["names"] == ["ours (exercise)", "ours (rest)"]
    assert (found["n"], found["dropped"], found["notes"]) == (3, 1, [])
    assert found["difference"]["t"] == pytest.approx(4 * 3**0.5)


def test_a_text_predictor_is_measured_against_its_first_level(table):
    found = printed_json("compare", table, "regression", "ours", "âge", "condition")
    assert found["terms"][1]["name"] == "condition: rest against exercise"
    assert [term["slope"]["value"] for term in found["terms"]] == pytest.approx([0.1, -4])
    assert "Subjects with several rows: 3" in found["notes"][0]


@pytest.mark.parametrize(
    ("question", "said"),
    [
        ("agreement ours theirs", "Bias 3.000"),
        ("paired ours theirs", "Mean difference 3.000"),
        ("regression ours âge --log", "ln(âge)"),
        ("regression ours âge condition", "âge 0.1000"),
        ("groups ours --by condition", "exercise minus rest 4.000"),
    ],
)
def test_each_method_prints_and_draws(table, tmp_path, question, said):
    outcome = pulsecamp("compare", table, *question.split(), "--plot", tmp_path / "out.png")
    assert outcome.exit_code == 0
    assert said in " ".join(outcome.stdout.split())
    assert imread(tmp_path / "out.png")[..., :3].std() > 0.03


def test_simulated_recordings_among_the_results_are_counted(table):
    table.write_text("a,b,notes\n1,2,This recording is simulated.\n2,4,\n3,7,\n")
    assert "simulated data: 1 of 3" in pulsecamp("compare", table, "paired", "a", "b").stdout


def test_training_rows_are_named_and_never_mixed_with_real_ones(table):
    question = "compare", table, "groups", "ours", "theirs"
    table.write_text(TABLE.replace("false", "true", 4), encoding="utf-8")
    assert "mixes training and real" in refusal(*question)
    assert "training camp" in printed_json(*question, "--where", "training=true")["notes"][1]


@pytest.mark.parametrize(
    ("question", "cause"),
    [
        ("agreement ours thiers", "did you mean theirs?"),
        ("agreement ours condition", "line 2: condition is 'rest', not a number"),
        ("agreement ours theirs --where condition=rest", "got 2 of 4"),
        ("agreement ours theirs --where condition=sleep", "holds exercise, rest"),
        ("agreement ours", "two columns"),
        ("paired ours --by condition --match one", "two rest rows"),
        ("paired ours --by âge --match subject_code", "2 conditions, got 4"),
        ("regression ours one", "one is constant"),
        ("regression ours âge twice", "âge and twice are collinear"),
        ("regression ours ours", "named twice"),
        ("groups theirs --by subject_code", "--where subject_code!=D"),
        ("groups ours --by one", "at least 2 groups"),
        ("groups ours --by condition --log", "belongs to regression"),
    ],
)
def test_a_question_without_an_answer_exits_2(table, question, cause):
    assert cause in refusal("compare", table, *question.split())


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"a,b\n", "at least one row"),
        (b"PK\x03\x04\0\0", "not a workbook"),
        (b"a,a\n1,2\n", "two columns named a"),
        (b"a,b\n1,2\n1,5,2\n", "line 3 has 3 values"),
        (b'a,b\n"1,2\n3,4\n', "not CSV"),
        (b'a,b\n"1,200",2\n', "1,200 may have decimals or thousands; give --decimal"),
    ],
)
def test_a_damaged_table_exits_2(table, content, cause):
    table.write_bytes(content)
    assert cause in refusal("compare", table, "paired", "a", "b")


def test_a_group_is_one_in_any_case_as_it_is_for_where(table):
    table.write_text("y,sex\n1,f\n2,F\n6,F\n4,M\n6,m\n")
    found = printed_json("compare", table, "groups", "y", "--by", "sex")
    assert [(group["name"], group["mean"]) for group in found["groups"]] == [("f", 3), ("M", 5)]


@pytest.mark.parametrize("method", ["agreement", "regression", "groups"])
def test_values_too_small_to_square_are_refused(table, method):
    table.write_text("a,b\n1,1e-200\n2,4e-200\n4,2e-200\n")
    assert "another unit" in refusal("compare", table, method, "a", "b")


def keys_within(document):
    if isinstance(document, dict):
        return set(document) | keys_within(list(document.values()))
    return set().union(*map(keys_within, document)) if isinstance(document, list) else set()


def test_the_json_keeps_its_keys(table):
    methods = "agreement", "paired", "regression", "groups"
    found = [printed_json("compare", table, method, "ours", "theirs") for method in methods]
    promised = """format_version method notes n dropped name names value interval standard_error
        degrees_of_freedom t p f bias difference difference_sd lower_limit upper_limit
        outside_limits r proportional_bias means sds response logarithmic intercept terms slope
        standardised inflation r_squared adjusted_r_squared residual_sd overall groups mean sd
        median quartiles anova welch_anova eta_squared contrasts first second holm_p"""
    assert keys_within(found) == set(promised.split())
