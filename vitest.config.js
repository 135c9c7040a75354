import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.js'],
    testTimeout: 60_000,
    hookTimeout: 60_000,
    // Loading the source afresh for each file would take longer than most files do.
    isolate: false,
    maxWorkers: '100%',
  },
});
