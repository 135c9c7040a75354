/* Finding a program, and telling whether the library would load into it. The guard uses this too. */
#pragma once
#include <stdbool.h>

#pragma GCC visibility push(hidden)

/* Searches PATH as execvp does. `found` has room for PATH_MAX bytes. Returns false with errno set. */
bool find_program(const char *name, char *found);
/* If the program would run on the real clock and network, says why on standard error and returns true. */
bool refuse_program(const char *path);

#pragma GCC visibility pop
