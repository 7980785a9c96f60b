"""Files of counts, as SUMO writes them and as people keep them."""

import pytest

from sodta_sumo.errors import InputError

QUARTERS = {"101#1": [(25200, 26100, 120), (26100, 27000, 1050)]}
HEAD = "street,direction,begin,end,count\n"


@pytest.mark.parametrize(
    "text",
    [
        "edge,begin,end,count\n101#1,25200,26100,120\n101#1,26100,27000,1050",
        HEAD + "High Street,east,07:00,07:15,120\nHigh Street,east,7:15:00,7:30:00,1050",
        HEAD + 'High St,EB,7:00 AM,7:14 AM,120\n,,7:15 AM,7:29 AM,"1,050"\nTotal,,,,1170\nSource: the city',
        "Zählung 2024\n\nStraße;Richtung;Zeit;Anzahl\nHigh Street;Ost;7.00-7.15 Uhr;120,0\n"
        "High Street;Ost;7.15-7.30 Uhr;1.050".encode("cp1252"),
        "Site\tTime\tVolume\nHigh Street eastbound\t2024-05-14 07:00\t120\n"
        "High Street eastbound\t2024-05-14T07:15:00+02:00\t1 050".encode("utf-16"),
        "name,lon,lat,heading,start,minutes,count\nA,13.0045,52.002,85,7:00,15,120\n"
        "A,13.0045,52.002,85,7:15,15,1050",
        "street,at,direction,07:00-07:15,07:15-07:30,Total\nHigh Street,Church Street,90,120,1050,1170",
        "Period,morning\nedge,time,count,speed\n101#1,07:00,\uff11\uff12\uff10,#DIV/0!\n101#1,07:15,1050,",
        "time,101#1\n07:00,120\n07:15,1050",
        "edge,from,to,flow (veh/h)\n101#1,07:00,07:15,480\n101#1,07:15,07:30,4200",
        "edge,interval,cars,trucks\n101#1,07:00 - 07:15,100,20\n101#1,07:15 - 07:30,1050,",
        "edge,lane,time,count\n101#1,1,07:00,100\n101#1,2,07:00,20\n101#1,1,07:15,1050\n101#1,2,07:15,0",
        "edge,date,time,count\n101#1,Mon,07:00,100\n101#1,Tue,07:00,140\n101#1,Mon,07:15,1050\n101#1,Tue,07:15,n/a",
        '<data><interval begin="7:00:00" end="26100"><edge id="101#1" entered="100" departed="20"/>'
        "</interval>"
        '<interval begin="26100" end="27000"><edge id="101#1"><lane id="101#1_0" entered="1050"/></edge>'
        '<edge id=":6_0" entered="3"/></interval></data>',
    ],
    ids=lambda text: repr(text[:30]),
)
def test_every_form_gives_the_same_counts(read, text):
    assert read(text) == QUARTERS


def test_loops_on_a_lane_are_averaged_and_short_intervals_joined(read):
    loops = (
        '<additional><inductionLoop id="a" lane="101#1_0"/><e1Detector id="b" lane="101#1_0"/></additional>'
    )
    speeds = 'speed="9" harmonicMeanSpeed="5"'
    rows = (
        f'<interval begin="{t}" end="{t + 60}" id="{loop}" nVehContrib="{n}" {speeds}/>'
        for t in range(0, 600, 60)
        for loop, n in (("a", 4), ("b", 6))
    )
    output = f"<detector>{''.join(rows)}</detector>"
    assert read(output, loops) == {"101#1": [(0, 300, 25), (300, 600, 25)]}
    assert read.sites[0].counts[0].speed == pytest.approx(5)
    with pytest.raises(InputError, match=r"no induction loop 'a'.*one more --counts"):
        read(output)


def test_turns_and_sums_of_both_directions(read):
    turns = (
        '<edgeRelation from="101#0" to="201#1" count="7"/><edgeRelation from="101#0" to="101#2" count="9"/>'
    )
    assert read(f'<data><interval begin="0" end="900">{turns}</interval></data>') == {
        "101#0 201#1": [(0, 900, 7)],
        "101#0 101#1 101#2": [(0, 900, 9)],
    }
    assert list(read("street,to street,time,count\nHigh St east,Park Ave north,7:00-8:00,5")) == [
        "101#0 201#1"
    ]
    assert list(read("from,to,begin,end,count\n101#0,201#1,0,900,5")) == ["101#0 201#1"]
    assert list(read(HEAD + "High Street,both,7:00,8:00,5")) == ["-101#1 + 101#1"]
    assert "middle one" in read.notes[0]
    assert list(read(HEAD + "High Street,towards West Lane,7:00,8:00,5")) == ["-101#1"]


@pytest.mark.parametrize(
    ("heading", "cell", "speed"),
    [
        ("speed (km/h)", "9", 2.5),
        ("Speed", "10 mph", 4.4704),
        ("speed", "36", 10),
        ("speed_m_s", '"9,5"', 9.5),
    ],
)
def test_speeds_have_units(read, heading, cell, speed):
    read(f"edge,begin,end,count,{heading}\n101#1,0,900,50,{cell}")
    assert read.sites[0].counts[0].speed == pytest.approx(speed)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            HEAD + "Hihg Street,east,7:00,8:00,5\nPark,north,7:00,8:00,5",
            "(?s)2: .*'High Street'.*3: .*'Park Avenue'",
        ),
        (HEAD + "High Street,,7:00,8:00,5", "two directions.*101#1.*101#1"),
        (HEAD + "Mill Road,east,7:00,8:00,5", "2 separate streets"),
        ("lon,lat,time,count\n13.0045,52.002,7:00-8:00,5", "2 edges fit. Give a heading.*High Street"),
        ("lon,lat,heading,time,count\n13.0045,52.002,N,7:00-8:00,5", "no road.*Candidates: '-?101#1'"),
        ("lon,lat,heading,time,count\n52.002,13.0045,90,7:00-8:00,5", "swapped"),
        (HEAD + "High Street,east,7,8,5", "line 2.*HH:MM"),
        (HEAD + "High Street,east,0700,0800,5", "line 2.*'0700'"),
        (HEAD + "High Street,east,7:00,8:00,many", "line 2: 'many' is not a number"),
        (HEAD + "High Street,east,7:00,8:00,-1", "negative"),
        (HEAD + "High Street,east,7:00,8:00,1,050", "more values"),
        (HEAD + "High Street,east,7:00,7:15,12000", "no road carries"),
        (HEAD + "High Street,east,7:00,8:00,5\n101#1,,7:00,8:00,6", "line 3.*same edge and interval.*line 2"),
        (HEAD + "High Street,east,7:00,8:00,5\nHigh Street,east,7:30,8:30,6", "overlaps"),
        ("edge,count\n101#1,5", "no column for the time"),
        ("edge,time,count\n101#1,7:00,5", "how long"),
        (HEAD, "holds no counts"),
        ("<routes/>", "holds no counts"),
        (
            '<d><interval begin="0" end="9"><edgeRelation from="101#0" to="201#1"/></interval></d>',
            "no `count`",
        ),
    ],
)
def test_bad_counts_are_refused_with_the_cause(read, text, message):
    with pytest.raises(InputError, match=message) as refusal:
        read(text)
    assert "counts.txt" in str(refusal.value)
