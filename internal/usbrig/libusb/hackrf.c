// The control requests of a HackRF One's firmware.
#include "rig.h"

enum request {
	SET_MODE = 1, SET_RATE = 6, SET_FILTER = 7, BOARD_ID = 14, VERSION = 15, SET_FREQ = 16, SET_AMP = 17,
	PART_AND_SERIAL = 18, SET_LNA = 19, SET_VGA = 20, SET_TX_GAIN = 21, SET_BIAS = 23, OPERA_CAKES = 27,
	SET_TRIGGER = 29, SET_CLOCK_OUT = 32, M0_STATE = 41, SET_UNDERRUN_LIMIT = 42, SET_OVERRUN_LIMIT = 43,
	CLOCK_IN = 44, REVISION = 45, PLATFORM = 46,
};

enum { BOARD_HACKRF_ONE = 2, M0_IDLE = 0, M0_RX = 2, M0_TX_RUN = 4 };

// end_burst discards whatever has not reached the DAC.
static void end_burst(struct radio *r) {
	r->played = at_dac(r);
	if (dac_file >= 0 && !ftruncate(dac_file, r->dac_start + r->played)) r->dac_start += r->played;
	air_cut(r->burst, r->air_started + r->played / byte_rate(r));
}

static void set_mode(struct radio *r, enum mode mode) {
	if (r->mode == TX) end_burst(r);
	if (r->mode == RX) r->played = r->delivered;
	if (mode == OFF) {
		r->mode = OFF;
		r->running = false;
		r->amp = r->bias = 0;
	} else {
		start_stream(r, mode);
	}
	note("hackrf mode=%s amp=%d bias=%d freq=%.0f rate=%.0f filter=%.0f lna=%d vga=%d tx_gain=%d trigger=%d clock_out=%d\n",
	     (const char *[]){"off", "rx", "tx"}[mode], r->amp, r->bias, r->freq, r->rate, r->filter,
	     r->lna, r->vga, r->tx_gain, r->trigger, r->clock_out);
}

static int answer(uint8_t *data, int length, const void *reply, int size) {
	if (size > length) size = length;
	memcpy(data, reply, size);
	return size;
}

static int answer_byte(uint8_t *data, int length, uint8_t byte) { return answer(data, length, &byte, 1); }

int hackrf_request(struct radio *r, bool in, int request, int value, int index, uint8_t *data, int length) {
	uint32_t words[10] = {0};
	if (!in && length >= 8) memcpy(words, data, 8);
	switch (request) {
	case SET_MODE:
		if (value > TX) break;
		set_mode(r, value);
		return 0;
	case SET_RATE: r->rate = (double)words[0] / words[1]; return length;
	case SET_FREQ: r->freq = words[0] * 1e6 + words[1]; return length;
	case SET_FILTER: r->filter = index << 16 | value; return 0;
	case SET_AMP: r->amp = value; note("hackrf amp=%d\n", value); return 0;
	case SET_BIAS: r->bias = value; note("hackrf bias=%d\n", value); return 0;
	case SET_TRIGGER: r->trigger = value; return 0;
	case SET_CLOCK_OUT: r->clock_out = value; return 0;
	case SET_UNDERRUN_LIMIT: case SET_OVERRUN_LIMIT: return 0;
	case SET_LNA: r->lna = index; return answer_byte(data, length, 1);
	case SET_VGA: r->vga = index; return answer_byte(data, length, 1);
	case SET_TX_GAIN: r->tx_gain = index; return answer_byte(data, length, 1);
	case BOARD_ID: return answer_byte(data, length, BOARD_HACKRF_ONE);
	case CLOCK_IN: return answer_byte(data, length, settings.clock_in);
	case REVISION: return answer_byte(data, length, 0);
	case VERSION: return answer(data, length, "emulated", strlen("emulated"));
	case PLATFORM: return answer(data, length, (uint8_t[]){0, 0, 0, 2}, 4);
	case OPERA_CAKES: memset(data, 0xff, length); return length;
	case PART_AND_SERIAL: return answer(data, length, (uint32_t[]){0xa000cb3c, 0, 0, 0, 0xfeedface, r->number}, 24);
	case M0_STATE:
		words[1] = r->mode == RX ? M0_RX : r->mode == TX ? M0_TX_RUN : M0_IDLE;
		words[2] = r->mode == RX ? r->delivered : r->mode == TX ? at_dac(r) : r->played;
		words[3] = r->delivered;
		words[4] = r->shortfalls;
		words[5] = r->longest_shortfall;
		return answer(data, length, words, sizeof words);
	}
	return LIBUSB_ERROR_PIPE;
}
