import { defineConfig } from 'vitest/config';

const limits = { testTimeout: 120_000, hookTimeout: 120_000 };

export default defineConfig({
  test: {
    // Each file needs a process of its own, since some change their network namespace.
    pool: 'forks',
    projects: [
      {
        test: {
          ...limits,
          name: 'memory',
          include: ['test/{wire,config,routing,campus,inspect,bench,daemon,xdp,fuzz,install}/*.test.ts'],
          maxWorkers: 2,
          sequence: { groupOrder: 0 },
        },
      },
      // After the others, so that they do not starve real daemons of the CPU.
      {
        test: {
          ...limits,
          name: 'netns',
          include: ['test/netns/*.test.ts'],
          maxWorkers: 3,
          sequence: { groupOrder: 1 },
        },
      },
    ],
  },
});
