/* Runs libfec's RS(63,42) for the tests. Each record on standard input is 63
 * symbols, a count of erasures and 21 positions. For each, standard output gets
 * the parity of the first 42 symbols, a success byte and the decoded word.
 * With an argument, it decodes the records that many times and prints the
 * nanoseconds of CPU time for each instead. */
#include <fec.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { N = 63, CHECKS = 21 };

int main(int argc, char **argv) {
	void *rs = init_rs_char(6, 0x43, 1, 1, CHECKS, 0);
	static unsigned char records[8192][N + 1 + CHECKS];
	size_t count = fread(records, sizeof *records, 8192, stdin);
	int rounds = argc > 1 ? atoi(argv[1]) : 1;
	clock_t start = clock();
	for (size_t i = 0; i < count * rounds; i++) {
		unsigned char *record = records[i % count], word[N], parity[CHECKS];
		int erasures[CHECKS];
		for (int j = 0; j < record[N]; j++)
			erasures[j] = record[N + 1 + j];
		memcpy(word, record, N);
		int ok = decode_rs_char(rs, word, erasures, record[N]) >= 0;
		if (argc > 1)
			continue;
		encode_rs_char(rs, record, parity);
		fwrite(parity, 1, CHECKS, stdout);
		putchar(ok);
		fwrite(word, 1, N, stdout);
	}
	if (argc > 1)
		printf("%f\n", 1e9 * (clock() - start) / CLOCKS_PER_SEC / count / rounds);
	return 0;
}
