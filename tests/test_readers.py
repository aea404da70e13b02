import contextlib
import datetime
import io
import zipfile

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bayes_stukel import InputError, QuantalData, read
from bayes_stukel.readers import grids

PLAIN = "dose,n,affected\n0,50,1\n62.5,50,9\n125,50,8\n250,50,14\n"
STUDY = (0, 62.5, 125, 250), (50, 50, 50, 50), (1, 9, 8, 14)


def load(content, **options):
    return read(io.BytesIO(content.encode() if isinstance(content, str) else content), **options)


def columns(study):
    return study.dose, study.n, study.affected


def headed(header):
    return PLAIN.replace("dose,n,affected", header)


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


ROWS = [("dose", "n", "affected"), *zip(*STUDY, strict=True)]
ACROSS = "Dose (ppm),0,62.5,125,250\nExamined,50,50,50,50\nTumours,1,9,8,14\n"
FORMS = {
    "doses across": ACROSS,
    "doses across, spaced, with title and notes": "Table 3\n"
    + ACROSS.replace(",", " ")
    + "From the final report\n",
    "doses across, as fractions": "Dose;Control;62,5;125;250\nLung;1/50;9/50*;8/50;14/50 (28%)",
    "doses across, known by their units": ",Control,62.5 ppm,125 ppm,250 ppm\n"
    "Lung,1/50,9/50,8/50,14/50",
    "doses across a sheet": workbook(S=list(zip(*ROWS, strict=True))),
    "bom": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": PLAIN.encode("utf-16-be"),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "old mac": PLAIN.replace("\n", "\r"),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "excel's sep line": "sep=;\n" + PLAIN.replace(",", ";"),
    "quoted decimal comma": PLAIN.replace("62.5", '"62,5"'),
    "spaces": PLAIN.replace(",", "   "),
    "stray spaces": PLAIN.replace(",", " , ").replace("\n", " \n "),
    "case": PLAIN.upper(),
    "blank rows": "\n,,\n" + PLAIN.replace("\n", "\n\n,,\n"),
    "title": "Dose response study, 2011\nTable 3\n" + PLAIN,
    "title over spaces": "Dose response study\n" + PLAIN.replace(",", " "),
    "notes": PLAIN + "\nNote: 3 animals died, 2 were lost\n1 rat escaped\n",
    "notes under spaces": PLAIN.replace(",", " ") + "Note 3 animals died early\n",
    "comments": PLAIN.replace("125", "# checked\n125"),
    "total": PLAIN + "Total,200,32\n",
    "extra columns": "lab,dose,%,n,dead\nA,0,2,50,1\nA,62.5,18,50,9\nB,125,16,50,8\nB,250,28,50,14",
    "total with a summed dose": "dataset,"
    + PLAIN.replace("\n", "\nx,")[:-2]
    + "Total,437.5,200,32",
    "unsorted": "affected,dose,n\n14,250,50\n1,0,50\n8,125,50\n9,62.5,50",
    "control": PLAIN.replace("\n0,", "\nControl,"),
    "fractions": "dose,tumours\n0,1/50\n62.5,9/50*\n125,8 / 50\n250,14/50 (28%)**",
    "counts with their percentages": PLAIN.replace(",9", ",9 (18%)*"),
    "row names": '"dose" "n" "affected"\n"1" 0 50 1\n"2" 62.5 50 9\n"3" 125 50 8\n"4" 250 50 14',
    "row numbers called id": "id,dose,n,y\n1,0,50,1\n2,62.5,50,9\n3,125,50,8\n4,250,50,14",
    "markdown": "|dose|n|affected|\n|---|---|---|\n|0|50|1|\n|62.5|50|9|\n|125|50|8|\n|250|50|14|",
    "no header, one order": "0,1,50\n62.5,9,50\n125,8,50\n250,14,50",
    "lists": 'id,dose,n,incidence\nx,"0,62.5,125,250",50;50;50;50,1 9 8 14',
    "workbook": workbook(About=[["Lung tumours"]], Data=[["A title"], [], *ROWS, [], ["A note"]]),
    **{
        header: headed(header)
        for header in (
            "conc,total,incidence",
            "Concentration,Size,Response",
            "dose_mg_kg,animals,events",
            "Dose level,No. of animals,No. dead",
            "doses,sample.size,cases",
        )
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_as_the_same_study(form):
    (study,) = load(FORMS[form])
    assert columns(study) == STUDY


@pytest.mark.parametrize(
    ("content", "unit"),
    [
        (headed("Dose (mg/kg),N,Affected"), "mg/kg"),
        (headed("Dose (mg/kg bw),N,Affected").replace(",", " "), "mg/kg bw"),
        (headed("Dose [\u00b5g/l],N,Affected").encode("cp1252"), "\u00b5g/l"),
        (headed("dose,n,affected\nppm,,"), "ppm"),
        (PLAIN.replace(",50", " ppm,50"), "ppm"),
        (headed("dose,n,affected,unit").replace("9\n", "9,ppb\n"), "ppb"),
        (headed("Dose\uff08ppm\uff09,n,affected"), "ppm"),
        (headed("dose.kg.bw,n,affected"), ""),
    ],
)
def test_units_are_kept(content, unit):
    (study,) = load(content)
    assert (columns(study), study.unit) == (STUDY, unit)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (
            PLAIN.replace("62.5", '"1,000"'),
            "row 3, column 'dose': '1,000' could be 1 or 1000.*--decimal",
        ),
        (PLAIN.replace(",", ";").replace("62.5", "1.000"), "row 3, column 'dose'.*--decimal"),
        (PLAIN.replace(",", "\t").replace("62.5", "1.000"), "row 3, column 'dose'.*--decimal"),
        (PLAIN.replace("62.5", "62,5"), "row 3: it has 4 values.*quotes"),
        ("0,5,5\n1,9,9\n2,7,7", "row 1: there is no header.*--dose 1"),
        ("a,b,c\n0,50,1\n1,50,9\n2,50,8", "no column is recognised as the dose.*--dose"),
        (headed("dose,n,% affected"), "row 1, column '% affected'.*percentages"),
        (PLAIN.replace(",9\n", ",18%\n"), "row 3, column 'affected': '18%' is a percentage"),
        (
            "dose,n,response\n0,50,0.02\n1,50,0.18\n2,50,0.3",
            "row 2, column 'response'.*proportions",
        ),
        ("dose,n,dead\n0,60,1.7\n1,60,15\n2,60,33.3", "row 2, column 'dead'.*percentages"),
        (
            PLAIN.replace("62.5", "62.5 ppm").replace("125", "1 %"),
            "row 4, column 'dose': units are mixed",
        ),
        (headed("dose (ppb),n,affected").replace("125", "125 ppm"), "row 4.*units are mixed"),
        (headed("dose (log10),n,affected"), "logarithms"),
        (PLAIN.replace(",14", ","), "row 5, column 'affected': the value is missing"),
        (PLAIN.replace(",50,14", ""), "row 5, column 'affected': the value is missing"),
        (PLAIN.replace("250,50,14", "250;50;14"), "row 5"),
        (PLAIN.replace("250", "High"), "row 5, column 'dose': 'High' is not a number"),
        (PLAIN.replace("250", '"250'), "row 5"),
        (PLAIN.replace("125", '"125'), "row 4: a quotation mark"),
        (PLAIN.replace("\n0,", "\n#DIV/0!,"), "row 2, column 'dose'"),
        (PLAIN.replace(",9", ",NaN"), "row 3, column 'affected'"),
        (PLAIN.replace(",9", ",-9"), "row 3, column 'affected': affected is negative"),
        (
            PLAIN.replace(",9", ",59"),
            r"row 3, column 'affected': affected \(59\) is greater than n",
        ),
        (PLAIN.replace(",9", ",9/49"), "row 3.*disagrees with n"),
        (PLAIN.replace(",", " ").replace(" 50 9", " 9"), "row 3: it has 2 values"),
        (PLAIN + "Females\n" + PLAIN, "row 6: text interrupts the table"),
        ("dose,incidence\n0,Jan-50\n1,Sep-50\n2,14/50", "row 2, column 'incidence'.*is a date"),
        (
            workbook(
                S=[("dose", "dead"), (0, datetime.date(1950, 1, 1)), (1, "19/50"), (2, "24/50")]
            ),
            "sheet 'S', row 2, column 'dead'.*is a date",
        ),
        ("dose,affected\n0,0\n1,1\n2,1", "group size.*--n"),
        ("dose,n,dead,affected\n0,5,0,1\n1,5,1,2\n2,5,2,3", "could each be.*--affected"),
        ("dose,n,not affected\n0,5,5\n1,5,1\n2,5,0", "--affected"),
        ("dose,n,affected\n0,5,0\n1,5,1", "rows 2 to 3: at least three different doses"),
        (ACROSS.replace(",9,", ",,"), "column 3, row 'Tumours': the value is missing"),
        (ACROSS.replace(",14", ",14,32"), "column 6, row 'Dose .ppm.': the value is missing"),
        (ACROSS + "Females\n" + ACROSS, "row 4: text or a second row of doses"),
        (",M,,,F\nDose,0,1,2,0,1,2\nLung,0/9,1/9,2/9,0/9,3/9,4/9", "row 2: a dose appears twice"),
        (
            "dose,n,response,SD\n0,10,1.2,0.3\n1,10,2.9,0.5\n2,10,5.4,1",
            "row 2, column 'response': beside 'SD'.*continuous",
        ),
        (ACROSS.replace("125", "High"), "column 4, row 'Dose .ppm.': 'High' is not a number"),
        (ACROSS + ACROSS, "row 4: text or a second row of doses"),
        ("dose,n,affected\n", "no rows of data"),
        ("", "no table"),
        (workbook(A=ROWS, B=ROWS), "sheets 'A' and 'B'.*--sheet"),
        (b"PK\x03\x04broken", "not a readable workbook"),
        (b"\xd0\xcf\x11\xe0", "old or encrypted"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_nothing_is_guessed(content, words):
    with pytest.raises(InputError, match=words):
        load(content)


def test_the_ways_out():
    thousand = PLAIN.replace("62.5", '"1,000"')
    assert load(thousand, decimal=".")[0].dose[-1] == 1000
    assert load(thousand, decimal=",")[0].dose[1] == 1
    (settled,) = load(PLAIN.replace("250", '"1,000"'))
    assert (settled.dose[-1], "thousands" in settled.notes[0]) == (1000, True)
    assert columns(load(headed("a,b,c"), dose="A", n="b", affected="c")[0]) == STUDY
    assert columns(load(PLAIN.split("\n", 1)[1], dose=1, n=2, affected=3)[0]) == STUDY
    assert columns(load(workbook(A=ROWS[:4], B=ROWS), sheet="b")[0]) == STUDY
    assert load("dose,dead\n0,0.1/5\n1,0.5/5\n2,1/5")[0].affected == (0.1, 0.5, 1)
    polish = (
        "dataset,dose,n,affected\n" + "".join(f"w\u0105troba,{d},5,1\n" for d in "012")
    ).encode("cp1250")
    assert load(polish, encoding="cp1250")[0].name == "w\u0105troba"


def test_a_dataframe():
    frame = pd.DataFrame(ROWS[1:], columns=["Dose", "N", "Dead"])
    assert columns(read(frame)[0]) == columns(read(frame.set_index("Dose"))[0]) == STUDY
    with pytest.raises(InputError, match="row 2, column 'Dead': the value is missing"):
        read(frame.replace({9: None}))


def test_one_subject_a_row_with_many_endpoints():
    rows = [
        f"{c},{d},{k % 2},{int(k < d)},{'NA' if k == 0 else 'yes'}"
        for c in "AB"
        for d in (0, 1, 3)
        for k in range(4)
    ]
    found = load("\n".join(["chemical,conc,sex,eye,jaw", *rows]))
    assert [study.name for study in found] == ["A / eye", "A / jaw", "B / eye", "B / jaw"]
    assert columns(found[0]) == ((0, 1, 3), (4, 4, 4), (0, 1, 3))
    assert columns(found[1]) == ((0, 1, 3), (3, 3, 3), (3, 3, 3))
    assert "12 rows were pooled into 3 dose groups." in found[0].notes
    assert "3 rows with a missing outcome were dropped." in found[1].notes


def test_doses_across_with_an_endpoint_a_row():
    lung, liver = load("Dose (ppm),0,1,2\nLung,1/50,2/49,3/48\nLiver,0/40,5/40,9/40")
    assert (lung.name, lung.unit, columns(lung)) == (
        "Lung",
        "ppm",
        ((0, 1, 2), (50, 49, 48), (1, 2, 3)),
    )
    assert (liver.name, liver.affected) == ("Liver", (0, 5, 9))


def test_numbered_endpoints_are_not_taken_for_doses_across():
    found = load("dose,1,2,3\n0,0/9,1/9,2/9\n5,3/9,4/9,5/9\n9,6/9,7/9,8/9", dose="dose")
    assert [study.dose for study in found] == [(0, 5, 9)] * 3


def test_numbers_that_were_left_out_are_named():
    (study,) = load("Dose,N,Dead,Adenoma,Lab\n0,50,10,1,A\n5,50,15,5,A\n15,50,25,20,A")
    assert "'Dead' as affected, and left out 'Adenoma';" in study.notes[0]
    (study,) = load(ACROSS + "Kidney,(40),(40),(40),(40)")
    assert "'Examined' as n and 'Tumours' as affected, and left out 'Kidney'" in study.notes[-1]
    assert load(PLAIN)[0].notes == ()


def test_proast_and_pooling():
    rows = [f"{d}\t{d + sex}\t{d}\t9\t{sex}" for sex in (1, 2) for d in (0, 1, 2)]
    text = "\n".join(["title", "5", "0\t4\t4\t0\t0", "dose\tliver\tlung\tsize\tsex", *rows])
    liver, _ = load(text)
    assert (liver.name, liver.affected) == ("liver", (3, 5, 7))
    assert any("litter effects" in note for note in liver.notes)
    assert any("'sex'" in note for note in liver.notes)
    assert [study.name for study in load(text, by="sex")][1:3] == ["sex=1 / lung", "sex=2 / liver"]


def test_names_in_merged_cells_and_one_bad_set():
    good, bad = load("dataset,dose,n,affected\na,0,5,0\n,1,5,1\n,2,5,2\nb,0,5,0\n,1,5,7\n,2,5,2")
    assert (good.affected, bad.name) == ((0, 1, 2), "b")
    assert "row 6" in bad.reason


def test_limits_on_size(monkeypatch):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("big.xml", "0" * 2**21)
    monkeypatch.setattr(grids, "LARGEST_UNPACKED", 2**20)
    monkeypatch.setattr(grids, "LARGEST_FILE", 2**20)
    with pytest.raises(InputError, match="unpacks to over the limit of 1 MB"):
        load(buffer.getvalue())
    with pytest.raises(InputError, match="over the limit of 1 MB"):
        load(PLAIN * 2**15)


@settings(max_examples=300)
@given(st.data())
def test_random_studies_in_random_dialects_read_back_equal(source):
    def choose(*options):
        return source.draw(st.sampled_from(options))

    doses = source.draw(st.lists(st.integers(0, 10**6), min_size=3, max_size=7, unique=True))
    sizes = [source.draw(st.integers(1, 999)) for _ in doses]
    counts = [source.draw(st.integers(0, size)) for size in sizes]
    expected = QuantalData([dose / 100 for dose in doses], sizes, counts)
    delimiter = choose(",", ";", "\t", " ", "|")
    mark, quote = "." if delimiter == "," else choose(".", ","), choose("", '"')
    table = {
        choose("dose", "Conc", "DOSE (ppm)"): [f"{d / 100:.10g}".replace(".", mark) for d in doses],
        choose("n", "Total", "animals"): sizes,
        choose("affected", "Dead", "incidence"): counts,
        **choose({}, {"lab": ["x"] * len(doses)}),
    }
    order = source.draw(st.permutations(list(table)))
    rows = [order, *zip(*(table[name] for name in order), strict=True)]
    lines = [delimiter.join(f"{quote}{cell}{quote}" for cell in row) for row in rows]
    lines = [
        *choose([], ["Study 12"], ["", "A title", ""]),
        *lines,
        *choose([], ["", "See the text"]),
    ]
    content = (
        choose("\n", "\r\n").join(lines).encode(choose("utf-8", "utf-8-sig", "utf-16", "cp1252"))
    )
    assert columns(load(content)[0]) == columns(expected)


PIECES = st.sampled_from(
    [
        *PLAIN.replace("\n", ",\n,").split(","),
        *',;\t "\n/.%-e()#',
        "dataset",
        "id",
        "1e999",
        "\u0663",
        "\u00b2",
    ]
)


@settings(max_examples=600)
@given(
    st.binary()
    | st.lists(PIECES, max_size=50).map("".join)
    | st.tuples(
        st.sampled_from([f for f in FORMS.values() if isinstance(f, str)]),
        st.integers(0, 80),
        PIECES,
    ).map(lambda edit: edit[0][: edit[1]] + edit[2] + edit[0][edit[1] + 1 :])
)
def test_arbitrary_bytes_give_studies_or_our_own_error(content):
    with contextlib.suppress(InputError):
        assert len(load(content)) > 0
