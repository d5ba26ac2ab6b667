import { defineConfig } from 'vitest/config';

export default defineConfig({
  // The limits are far above what a test needs, so that a busy machine fails none.
  test: {
    include: ['test/**/*.test.{js,ts}', 'examples/*.test.ts'],
    testTimeout: 90_000,
    hookTimeout: 90_000,
    expect: { requireAssertions: true },
    maxWorkers: 2,
    setupFiles: ['test/support/setup.ts'],
  },
});
