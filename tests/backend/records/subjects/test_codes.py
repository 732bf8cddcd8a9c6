import string

from backend.records.subjects.codes import as_code, checks_out, make_code


def test_check_digits_are_those_of_an_iban():
    # The IBAN GB82 WEST 1234 5698 7654 32, with its country and check digits moved to the end.
    as_digits = int("".join(str(int(c, 36)) for c in "WEST12345698765432GB"))
    assert make_code("", as_digits).endswith("-82")


def test_every_slip_of_one_character_is_caught():
    code = make_code("KDMRTX", 4207)
    assert checks_out(code)
    for place, right in enumerate(code):
        alphabet = string.digits if right.isdigit() else string.ascii_uppercase
        for wrong in set(alphabet) - {right} if right != "-" else ():
            assert not checks_out(code[:place] + wrong + code[place + 1 :])


def test_code_is_read_however_it_is_typed():
    code = make_code("KDMRTX", 123456)
    assert as_code(code.lower().replace("-", " ")) == as_code(code.replace("-", "")) == code
    assert as_code("Kumari") is None
