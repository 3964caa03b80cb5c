// A stand-in for libusb-1.0.so.0 with emulated HackRFs and RTL-SDRs behind it.
// It has no thread of its own: transfers complete inside the caller's event loop.
#pragma once
#define _GNU_SOURCE
#include <complex.h>
#include <libusb-1.0/libusb.h>
#include <math.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#pragma GCC visibility push(hidden)

enum {
	BLOCK = 16384,         // bytes that a HackRF moves at a time
	DEVICE_BUFFER = 32768, // bytes that a radio holds
	MAX_RADIOS = 8,
	TEXT = 1024,
};

// The fields are those of usbrig.Settings, which says what they mean.
struct settings {
	char air[TEXT], adc[TEXT], dac[TEXT], log[TEXT], tuner[TEXT];
	double hackrfs, rtls, serial, unpaced, lossless, lead, counter;
	double ppm, noise, level, dc, image, leak, tone, tone_level, clock_in;
	double unplug_at, unplug_on, stall_at, underrun_at, hang, stale, open_error, claim_error, api;
};

enum mode { OFF, RX, TX };

struct radio {
	bool rtl, claimed, unplugged;
	int number;
	enum mode mode;
	double freq, rate, filter; // as asked for, before the crystal's error

	// Streaming. Positions are bytes since the stream began.
	bool running;
	int64_t queued, delivered;
	double started, air_started; // of position 0, on the wall clock and on the air
	uint32_t shortfalls, longest_shortfall;

	// HackRF
	int amp, bias, trigger, clock_out, lna, vga, tx_gain;
	int64_t played, dac_start;
	uint64_t burst;

	// RTL2832U and its tuner
	uint8_t demod[16][256], system[65536], tuner[32];
};

struct libusb_context { bool interrupted; };
struct libusb_device { struct radio *radio; libusb_context *context; };
struct libusb_device_handle { libusb_device device; bool claimed; };

// One lock guards the settings, the radios and the queue of transfers.
extern pthread_mutex_t lock;
extern struct settings settings;
extern struct radio radios[MAX_RADIOS];
extern int radio_count, dac_file;

// settings.c
double now(void);
void note(const char *format, ...) __attribute__((format(printf, 1, 2)));

// stream.c
double byte_rate(const struct radio *r);
void start_stream(struct radio *r, enum mode mode);
void rewind_tape(struct radio *r);
int64_t at_dac(const struct radio *r);
bool gone(struct radio *r);
void forget_transfers(libusb_device_handle *handle);

// hackrf.c and rtl.c answer control requests.
int hackrf_request(struct radio *r, bool in, int request, int value, int index, uint8_t *data, int length);
int rtl_request(struct radio *r, bool in, int value, int index, uint8_t *data, int length);

// A band is a radio's view of the air, with its crystal's error applied.
struct band { double centre, rate, width; };
struct band band_of(const struct radio *r);

// air.c
void air_open(void);
double air_end(void);
uint64_t air_next_burst(void);
bool air_is_written(double time);
void air_send(uint64_t burst, struct band from, double start, const uint8_t *iq, int samples);
void air_cut(uint64_t burst, double end);
void air_hear(float complex *sum, int samples, struct band to, double start);
void rotate(float complex *x, int samples, double turns, double step);

// adc.c
void adc_open(void);
void adc_fill(uint8_t *bytes, int length, int64_t position, bool is_unsigned, struct band band, double start);

#pragma GCC visibility pop
