import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    // The host's zone must never matter, so every test runs in an awkward one.
    env: { TZ: 'Pacific/Chatham' },
    testTimeout: 120_000,
    hookTimeout: 180_000,
  },
});
