import pickle
import struct
import tracemalloc

import numpy as np
import pytest

from invframe import InputError
from tests.io.builders import header, ibm, read_traces, segy_bytes, su_bytes, survey

SAMPLES, HEADERS = survey()


def stacked(gathers):
    return np.vstack([gather.values for gather in gathers])


def changed(words):
    return [each | words for each in HEADERS]


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("code", [1, 2, 3, 5, 6, 7, 8, 9, 10, 11, 12, 15, 16])
def test_every_sample_format_in_either_byte_order(save, code, order):
    samples = SAMPLES + 130 if code in (10, 11, 12, 15, 16) else SAMPLES - 50
    gathers = read_traces(save("a.sgy", segy_bytes(samples, HEADERS, order, code)))
    np.testing.assert_array_equal(stacked(gathers), samples)
    assert (gathers.axis.name, gathers.axis.values.tolist()) == ("gather", [11, 12])
    assert header(gathers.read(1), "offset") == [-87.5, -75, -62.5]
    assert gathers.space(0).axis("time").step == pytest.approx(0.002)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("count", [8, 257])  # 257 reads the same in both byte orders
def test_su_in_either_byte_order(save, order, count):
    samples, headers = survey(count=count)
    np.testing.assert_array_equal(stacked(read_traces(save("a.su", su_bytes(samples, headers, order)))), samples)


def test_unnormalised_ibm_floats(save, caplog):
    trace = np.array([ibm(value, padding=2) for value in (3, -200, 17, 1)], ">u4").tobytes()
    path = save("a.sgy", segy_bytes([trace], [{115: 4}], code=1, binary={3221: 4}))
    assert read_traces(path).read(0).values.tolist() == [[3, -200, 17, 1]]
    assert "sample_format: 5" in caplog.text


def test_a_wrong_sample_format_can_be_overruled(save):
    path = save("a.sgy", segy_bytes(SAMPLES, HEADERS, binary={3225: 0}))
    with pytest.raises(InputError, match="sample_format"):
        read_traces(path)
    np.testing.assert_array_equal(stacked(read_traces(path, sample_format=5)), SAMPLES)


@pytest.mark.parametrize(
    "form",
    [
        {"encoding": "ascii"},
        {"extended": ["one", "two"]},
        {"extended": ["one", "((SEG: EndText))"], "binary": {3505: -1}},
        {"binary": {3501: 0, 3505: 7}},
        {"binary": {3505: 9}},
        {"binary": {3501: 513, 3509: 1}},
        {"binary": {3221: 0, 3217: 0}},
        {"binary": {3221: 1500}},
    ],
    ids=str,
)
def test_forms_of_the_file_header(save, form):
    gathers = read_traces(save("no suffix", segy_bytes(SAMPLES, HEADERS, **form)))
    np.testing.assert_array_equal(stacked(gathers), SAMPLES)
    assert gathers.space(0).axis("time").step == pytest.approx(0.002)


@pytest.mark.parametrize("count", [0, 76])  # three traces of 76 samples would fill the file too
def test_trace_headers_with_a_wrong_count(save, count):
    np.testing.assert_array_equal(
        stacked(read_traces(save("a.sgy", segy_bytes(SAMPLES, changed({115: count}))))), SAMPLES
    )


def test_sample_intervals_that_disagree_or_are_missing_need_a_step(save):
    for name, content in (
        ("a.sgy", segy_bytes(SAMPLES, changed({117: 4000}))),
        ("a.su", su_bytes(SAMPLES, changed({117: 0}))),
    ):
        with pytest.raises(InputError, match="`step"):
            read_traces(save(name, content))
        assert read_traces(save(name, content), step=0.004).space(0).axis("time").step == pytest.approx(0.004)
    with pytest.raises(InputError, match="milliseconds"):
        read_traces(save(name, content), step=4)


def test_scalars_feet_and_delay(save):
    words = {71: 10, 73: 3, 81: 5, 69: -100, 41: 1250, 45: 2000, 49: 500, 109: -125, 215: -10}
    gather = read_traces(save("a.sgy", segy_bytes(SAMPLES[:1], [words], binary={3255: 2}))).read(0)
    feet = [header(gather, name)[0] / 0.3048 for name in ("source_x", "receiver_x", "source_z", "receiver_z")]
    assert feet == pytest.approx([30, 50, -15, -12.5])
    assert gather.space.axis("time").values[0] == pytest.approx(-0.0125)


def test_traces_of_unequal_length_and_delay_share_a_time_axis(save):
    traces = [[1, 2, 3], [4, 5, 6, 7, 8]]
    gather = read_traces(save("a.sgy", segy_bytes(traces, [{81: 1, 109: 4}, {81: 2}]))).read(0)
    assert gather.values.tolist() == [[0, 0, 1, 2, 3], [4, 5, 6, 7, 8]]


def test_a_delay_between_samples_is_interpolated(save):
    def pulse(times):
        return np.exp(-(((times - 0.06) / 0.01) ** 2))

    times = 0.002 * np.arange(60)
    gather = read_traces(save("a.sgy", segy_bytes([pulse(times), pulse(times + 0.005)], [{}, {109: 5}]))).read(0)
    np.testing.assert_allclose(gather.values[1], pulse(gather.space.axis("time").values), atol=1e-4)


def test_the_order_of_the_traces_does_not_matter(save):
    order = [4, 0, 5, 2, 3]
    gathers = read_traces(save("a.sgy", segy_bytes(SAMPLES[order], [HEADERS[each] for each in order])))
    assert [gather.values.shape[0] for gather in gathers] == [2, 3]
    np.testing.assert_array_equal(stacked(pickle.loads(pickle.dumps(gathers))), SAMPLES[sorted(order)])


def test_header_bytes_chosen_by_the_user(save):
    moved = [{17: each[9], 71: -10, 233: each[73], 81: each[81]} for each in HEADERS]
    gathers = read_traces(save("a.sgy", segy_bytes(SAMPLES, moved)), bytes={"shot": [19, "int16"], "source_x": 233})
    assert gathers.axis.values.tolist() == [11, 12]
    assert header(gathers.read(1), "source_x") == [100] * 3
    for wrong, advice in (({"sourcex": 1}, "source_x"), ({"shot": 239}, "240")):
        with pytest.raises(ValueError, match=advice):
            read_traces("a.sgy", bytes=wrong)


def test_dead_and_spoilt_traces_are_counted_and_left_out(save, caplog):
    samples, headers = survey(shots=3)
    samples[0], samples[3, 2], samples[4, 0] = 0, np.nan, np.inf
    headers[5][29], headers[8][29] = 2, 4
    gathers = read_traces(save("a.sgy", segy_bytes(samples, headers)))
    assert gathers.axis.values.tolist() == [11, 13]
    np.testing.assert_array_equal(stacked(gathers), samples[[1, 2, 6, 7]])
    for phrase in ("5 of 9 traces", "2 dead", "2 with samples that are not finite", "1 auxiliary", "in shot 12"):
        assert phrase in caplog.text


def test_a_dead_trace_keeps_its_place_in_a_section(save):
    samples = SAMPLES[:3] * [[1], [0], [1]]
    section = read_traces(save("a.sgy", segy_bytes(samples, [{21: 7}, {21: 8}, {21: 9}])), gather="trace")
    assert (section.axis.name, section.axis.values.tolist()) == ("trace", [7, 8, 9])
    assert section.space(1).shape == (1, 8)
    np.testing.assert_array_equal(section.read(2).values, samples[2:])
    with pytest.raises(InputError, match=r"trace 8 .* dead"):
        section.read(1)


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"", "empty"),
        (b"time,amplitude\n0,1\n", "too few"),
        (segy_bytes(SAMPLES, HEADERS)[:-5], "cut short"),
        (segy_bytes(SAMPLES, HEADERS, binary={3225: 4}), "fixed point"),
        (segy_bytes(SAMPLES, HEADERS, binary={3505: -1}), "EndText"),
        (segy_bytes(SAMPLES, changed({115: 0}), binary={3501: 512, 3269: 65535}), "cut short"),
        (segy_bytes(0 * SAMPLES, HEADERS), "no live trace"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_cause_and_allocate_little(save, content, reason):
    path = save("a.sgy", content)
    tracemalloc.start()
    with pytest.raises(InputError, match=reason):
        read_traces(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e7


def test_memory_does_not_follow_the_size_of_the_file(save):
    samples, headers = survey(shots=1, channels=10, count=4000)
    block = bytearray(su_bytes(samples, headers))
    path = save("a.sgy", segy_bytes(samples, headers)[:3600])
    with path.open("ab") as file:
        for shot in range(1, 201):
            for trace in range(10):
                struct.pack_into(">i", block, 8 + trace * 16240, shot)
            file.write(block)
    tracemalloc.start()
    total = sum(gather.values.sum() for gather in read_traces(path))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert total == 200 * samples.sum()
    assert peak < path.stat().st_size / 4
