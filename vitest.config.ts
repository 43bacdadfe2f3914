import { defineConfig } from 'vitest/config';

// Tests import the built package, as users do: worker threads cannot run TypeScript.
const shared = { server: { deps: { external: [/\/dist\//] } }, testTimeout: 180_000, hookTimeout: 180_000 };

const onBackend = (name: string) => ({
  test: {
    ...shared,
    name,
    include: ['test/**/*.test.ts'],
    exclude: ['test/integration/**'],
    env: { ARROWFIT_BACKEND: name },
  },
});

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      onBackend('native'),
      onBackend('wasm'),
      {
        test: {
          ...shared,
          name: 'integration',
          include: ['test/integration/**/*.test.ts'],
          fileParallelism: false,
          testTimeout: 600_000,
          hookTimeout: 900_000,
        },
      },
    ],
  },
});
