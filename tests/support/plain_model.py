"""BT.1907 for aligned 1080-line clips, in plain numpy. It shares no code with the product, and takes no short cuts."""

import numpy as np


def halve(picture):
    height, width = picture.shape
    return np.floor(picture.reshape(height // 2, 2, width // 2, 2).mean(axis=(1, 3)) + 0.5)


def blocks(r2):
    return r2[5:265, 6:474].reshape(20, 13, 36, 13).swapaxes(1, 2).reshape(720, 169)


def spatial(reference_r2, processed_r2):
    """Returns d_s and d_diff."""
    ref, prc = (b - b.mean(axis=1, keepdims=True) for b in (blocks(reference_r2), blocks(processed_r2)))
    s = ((ref * prc).mean(axis=1) + 25) / ((ref**2).mean(axis=1) + 25)
    d = np.sqrt(((s[:, None] * prc - ref) ** 2).mean(axis=1))
    s, d = np.sort(s), np.sort(d)
    s_m, d_m = s[144:576].mean(), d[144:576].mean()
    return max(0.0, 1 - s_m + 1.5 * (s_m - s[:144].mean())), d_m + 1.5 * (d[576:].mean() - d_m)


def edges(r1):
    """Returns (edge_max, edge_min) for periods 2 and 3."""
    sums = [np.log(1 + np.maximum(0, np.abs(np.diff(r1, axis=axis)) - 2)).sum(axis=1 - axis) for axis in (0, 1)]
    means = [[[line[phase::period].mean() for phase in range(period)] for line in sums] for period in (2, 3)]
    return [(np.max(pair, axis=1).mean(), np.min(pair, axis=1).mean()) for pair in means]


def blockiness(reference_r1, processed_r1):
    pairs = zip(edges(reference_r1), edges(processed_r1), strict=True)
    return max(max(0, (high - low) - (ref_high - ref_low)) / (1 + high) for (ref_high, ref_low), (high, low) in pairs)


def from_zero(x, offset):
    start = 1 / (1 + np.exp(offset))
    return (1 / (1 + np.exp(offset - x)) - start) / (1 - start)


def jerkiness(motion, display_ms, closing_motion=0.0):
    """Sums over every run of frames. motion[i] is the jump into frame i."""
    count = len(motion)
    new = np.clip((np.array([1.0, *motion[1:], 1.0]) - 0.005) / 0.01, 0, 1)
    jump = [*motion, closing_motion]
    result = np.zeros(count)
    for start in range(count):
        for end in range(start + 1, count + 1):
            chance = new[start] * np.prod(1 - new[start + 1 : end]) * new[end]
            held_s = sum(display_ms[start:end]) / 1000
            result[min(end, count - 1)] += chance * from_zero(0.9 * jump[end], 5) * from_zero(40 * held_s, 5) * held_s
    return result


def s_shape(values, px, py, slope):
    power, d = slope * px / py, 2 * (1 - py)
    return np.array(
        [
            py / px**power * max(x, 0) ** power if x <= px else d / (1 + np.exp(-4 * slope / d * (x - px))) + 1 - d
            for x in values
        ]
    )


def between_quantiles(values):
    spread_out = np.repeat(np.sort(values), 20)
    return spread_out[11 * len(values) : 13 * len(values)].mean()


def lingering(damage, display_ms):
    felt = []
    for now in range(len(damage)):
        left, level = 80.0, 0.0
        for past in range(now, -1, -1):
            level += damage[past] * min(left, display_ms) / 80
            left = max(0.0, left - display_ms)
        keep = np.exp(-display_ms / 1000)
        felt.append(max(level, keep * felt[-1] + (1 - keep) * level) if felt else level)
    return np.array(felt)


def pooled(d_s, d_diff, blocky, jerky, display_ms):
    q_s, q_d, q_j = between_quantiles(d_s), between_quantiles(d_diff), between_quantiles(jerky)
    q_cod = (1 - s_shape(d_s, 0.07, 0.1, 2)) * (1 - s_shape(d_diff, 4, 0.05, 0.2)) * (1 - blocky)
    q_trans = (
        (1 - s_shape(d_s - q_s, 0.5 * (q_s + 0.2), 0.1, 16))
        * (1 - s_shape(d_diff - q_d, 0.5 * (q_d + 4), 0.1, 0.4))
        * (1 - s_shape(jerky - q_j, max(0.048, q_j), 0.2, 40))
    )
    q_t = 1 - jerky.sum() / (len(jerky) * display_ms / 1000)
    return 4 * q_t * q_cod.mean() * (1 - lingering(1 - q_trans, display_ms)).mean() + 1


def mos(reference, processed, display_ms=40.0):
    """Scores luma planes that correspond one to one."""
    rows, previous = [], None
    for ref, prc in zip(reference, processed, strict=True):
        ref_r1, prc_r1 = halve(ref), halve(prc)
        r2 = halve(prc_r1)
        motion = 0.0 if previous is None else np.sqrt(((r2 - previous) ** 2).mean())
        rows.append((*spatial(halve(ref_r1), r2), blockiness(ref_r1, prc_r1), motion))
        previous = r2
    d_s, d_diff, blocky, motion = np.array(rows).T
    return pooled(d_s, d_diff, blocky, jerkiness(motion, [display_ms] * len(rows)), display_ms)
