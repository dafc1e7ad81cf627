import pytest

from agent.core.errors import InputError
from agent.files.tables.table import read_table

WORDS = {
    "gbk": ("设备", "发射机一", "航向台天线"),
    "cp949": ("장비", "송신기 하나", "방위각 안테나"),
    "cp1251": ("Обладнання", "Передавач", "Антена"),
    "cp1252": ("Gerät", "Größe", "Störung"),
}


@pytest.mark.parametrize("encoding", WORDS)
def test_a_code_page_is_told_from_a_few_words(saved, encoding):
    name, *units = WORDS[encoding]
    text = f"n,{name}\n" + "".join(f"1,{unit}\n" for unit in units)
    assert read_table(saved(text, encoding)).texts(name) == units


@pytest.mark.parametrize(("word", "encoding"), [("设备", "gbk"), ("장비", "cp949")])
def test_one_short_word_is_asked_about(saved, options, word, encoding):
    path = saved(f"n,unit\n1,{word}\n", encoding)
    with pytest.raises(InputError, match=f"--encoding .*{encoding}"):
        read_table(path).texts("unit")
    assert read_table(path, options(encoding=encoding)).texts("unit") == [word]
