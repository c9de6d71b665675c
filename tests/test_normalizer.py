import json
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st
from inprocess import put

from fenone import FenoneError
from fenone.corpus.normalizer import Normalizer, TextRules, find_rules, settled_rules, write_rules
from fenone.lang.symbols import RESERVED_WORDS


def words(text, vocabulary="", **rules):
    settled = settled_rules(TextRules(**rules), [text], vocabulary.split())
    return " ".join(Normalizer(settled, vocabulary.split()).words(text))


# Stored models rely on these: a change here needs a new version of the format.
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("“Don’t,” she said—twice…", "don't she said twice"),
        ("A well-known 'quote' - (really)!", "a well-known quote really"),
        ("ALL IN CAPITALS.", "ALL IN CAPITALS"),
        ("It costs 3.50, at 10:30.", "it costs 3.50 at 10:30"),
        ("Cafe\u0301\u00a0de\u200bla\u00ad ﬁn ＡＢ", "café de la fin ab"),
        ("«Привет», МИР!", "привет мир"),
        ("Η ΟΔΟΣ είναι εδώ;", "η οδος είναι εδώ"),
        ("Die Straße", "die straße"),
        ("IŞIK ılık İyi", "ışık ılık iyi"),
        ("नमस्ते, दुनिया।", "नमस्ते दुनिया"),
        ("\u200fمرحـــبا، ﺑﻚ؟", "مرحبا بك"),
        ("می\u200cروم\u200c.", "می\u200cروم"),
        ("ሰላም፡ዓለም።", "ሰላም ዓለም"),
        ("Ինչպե՞ս ես։", "ինչպես ես"),
        ("tʰa˥˩ ʔa ʻōlelo", "tʰa˥˩ ʔa ʻōlelo"),
        ("我们去北京吧，OK？", "我 们 去 北 京 吧 OK"),
        ("我们 去 北京。", "我们 去 北京"),
        ("well [laughs loudly] <noise> {cough} <s> <sil> yes</s> 😀\ufe0f", "well <UNK> <UNK> <UNK> yes"),
        ("<b>Tom</b> &amp; I&#39;m<br/>here", "tom i'm here"),
        ("$(touch x); `y` -z =1 #0", "touch x y z 1 0"),
    ],
)
def test_any_script(text, expected):
    assert words(text) == expected


@pytest.mark.parametrize(
    ("text", "vocabulary", "expected"),
    [
        ("Get ’em, “U.S.” new", "GET 'EM U.S.", "GET 'EM U.S. NEW"),
        ("well-known so-so l'ami", "well known so-so so l' ami", "well known so-so l' ami"),
        ("Essen essen BERLIN", "Essen essen Berlin", "Essen essen Berlin"),
        ("[Noise] [other] #0", "[NOISE] A #0 <eps>", "[NOISE] <UNK> 0"),
        ("北京大学生", "北京 大学 大学生 北京大", "北京 大学生"),
        ("ภาษาไทยดี", "ภาษา ไทย", "ภาษา ไทย ดี"),
    ],
)
def test_a_vocabulary_keeps_its_spelling(text, vocabulary, expected):
    assert words(text, vocabulary) == expected


def test_punctuation_and_capitals_can_be_letters():
    assert words("K'a 'aq' ma:?", letters="':") == "k'a 'aq' ma:"
    assert words("Qa qa.", case="keep") == "Qa qa"


@given(
    st.text(st.characters() | st.sampled_from(" '-.<>[]s/1İßΣ我ไ\u0301")), st.sampled_from(["lower", "upper", "turkic"])
)
def test_any_text_gives_clean_words_that_stay_as_they_are(text, case):
    normalizer = Normalizer(TextRules(case))
    found = normalizer.words(text)
    assert " ".join(found).encode().decode().split() == found and not set(found) & set(RESERVED_WORDS)
    assert normalizer.words(unicodedata.normalize("NFD", text)) == found
    assert Normalizer(TextRules(case), found).words(" ".join(found)) == found


def test_rules_are_found_from_any_lang_of_a_work_folder(tmp_path):
    assert find_rules(tmp_path / "data/lang", ["<eps>", "YES", "NO"]).case == "upper"
    write_rules(tmp_path / "data", rules := TextRules("turkic", "'", "keep"))
    assert find_rules(tmp_path / "data/lang", []) == find_rules(tmp_path / "exp/nfbg_lang", []) == rules
    path = tmp_path / "data/normalizer.json"
    stored = json.loads(path.read_text())
    for change, message in (({"version": 99}, "Upgrade"), ({"case": 3}, "damaged")):
        put(path, json.dumps(stored | change))
        with pytest.raises(FenoneError, match=message):
            find_rules(tmp_path / "data/lang", [])
