"""The formulas of docs/lte.md in plain loops, which share no code with the package."""

from math import log2, log10

BLOCKS = {1.4e6: 6, 3e6: 15, 5e6: 25, 10e6: 50}


class PlainCells:
    """Cells on `channel`, with the losses (cells, people). Powers are in mW."""

    def __init__(self, scenario, loss_db, channel):
        self.radio, self.loss_db, self.channel = scenario.radio, loss_db, list(channel)
        self.cells, self.people = range(len(loss_db)), range(len(loss_db[0]))
        self.width_hz = BLOCKS[self.radio.channel_hz] * 180e3
        self.noise = 10 ** ((-174 + 10 * log10(self.width_hz) + self.radio.noise_figure_db) / 10)
        self.sent = 1000 * scenario.uav.max_power_w
        self.own = [min(self.cells, key=lambda cell: loss_db[cell][i]) for i in self.people]

    def own_db(self, i):
        return self.loss_db[self.own[i]][i] + self.radio.fade_margin_db

    def sinr(self, i, activity):
        heard = sum(
            min(activity[cell], 1) * self.sent * 10 ** (-self.loss_db[cell][i] / 10)
            for cell in self.cells
            if cell != self.own[i] and self.channel[cell] == self.channel[self.own[i]]
        )
        return self.sent * 10 ** (-self.own_db(i) / 10) / (self.noise + heard)

    def margin_db(self, i):
        by_sinr = 10 * log10(self.radio.antennas * self.sinr(i, [1] * len(self.cells))) + 3.5
        return min(by_sinr, self.radio.max_loss_db - self.own_db(i))

    def loads_down(self):
        loads = [1] * len(self.cells)
        for _ in range(60):
            activity, loads = loads, [0] * len(self.cells)
            for i in self.people:
                efficiency = 0.6 * log2(1 + self.radio.antennas / 2 * self.sinr(i, activity))
                loads[self.own[i]] += self.radio.rate_bps / self.width_hz / min(efficiency, 3.9)
        return loads

    def loads_up(self):
        loads, rate_bps = [0] * len(self.cells), self.radio.uplink_share * self.radio.rate_bps
        for i in self.people:
            snr_db = 23 - self.own_db(i) - (-174 + 10 * log10(180e3) + 5)
            efficiency = 0.4 * log2(1 + 10 ** (snr_db / 10))
            loads[self.own[i]] += rate_bps / self.width_hz / min(efficiency, 2)
        return loads

    def serves_everyone(self):
        most = self.radio.max_cell_load
        return (
            all(self.margin_db(i) >= 0 for i in self.people)
            and max(self.loads_up()) <= most
            and max(self.loads_down()) <= most
        )
