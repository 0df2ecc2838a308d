import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: 'test/support/global-setup.ts',
    // The host's zone must never matter, so every test runs in an awkward one.
    env: { TZ: 'Pacific/Chatham' },
    // The default leaves a core free, but the long tests mostly wait for servers.
    maxWorkers: Math.min(availableParallelism(), 4),
    testTimeout: 120_000,
    hookTimeout: 180_000,
  },
});
