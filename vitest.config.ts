import { availableParallelism } from 'node:os'
import { defineConfig } from 'vitest/config'
import { BaseSequencer, type TestSpecification } from 'vitest/node'
import { skipReporter } from './test/support/skip-reporter.ts'

const SLOWEST_FIRST = ['test/packaging/', 'test/store/', 'test/acapy/', 'test/browser/', 'test/', '']

/** Starts the long files first, so that no core is left idle at the end. A fresh checkout has no timings to go by. */
class SlowestFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const rank = ({ moduleId }: TestSpecification): number =>
      SLOWEST_FIRST.findIndex((folder) => moduleId.startsWith(`${this.ctx.config.root}/${folder}`))
    return (await super.sort(files)).sort((a, b) => rank(a) - rank(b))
  }
}

export default defineConfig({
  test: {
    include: ['**/*.test.ts'],
    exclude: ['**/node_modules/**', '**/dist/**', '.cache/**'],
    globalSetup: ['test/support/global-setup.ts'],
    setupFiles: ['test/support/seed.ts'],
    reporters: ['default', ...(process.env.GITHUB_ACTIONS ? ['github-actions'] : []), skipReporter],
    tags: [{ name: 'missing-program', description: 'Set by test/support/needs.ts', skip: true }],
    sequence: { sequencer: SlowestFirst },
    // chDB binds one data folder to a process, so each test file needs a process of its own.
    pool: 'forks',
    // One more than the cores, since many tests spend their time waiting.
    maxWorkers: availableParallelism() + 1,
    testTimeout: 240_000,
    hookTimeout: 240_000,
    // Most polls cost a query, and faster ones would take the cores from what they wait for.
    expect: { poll: { timeout: 60_000, interval: 125 } },
  },
})
