#pragma once

enum { WINDOW = 4 };

/* Writes the mean of each WINDOW neighbouring samples, and returns how many means there are. */
int moving_average(short *means, const short *samples, int count);
