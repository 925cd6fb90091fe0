import { availableParallelism } from 'node:os'
import { defineConfig, type TestProjectInlineConfiguration } from 'vitest/config'
import { BaseSequencer, type ProjectConfig, type TestSpecification } from 'vitest/node'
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

const NOT_OURS = ['**/node_modules/**', '**/dist/**', '.cache/**']

function project(name: string, own: ProjectConfig): TestProjectInlineConfiguration {
  return {
    test: {
      name,
      ...own,
      setupFiles: ['test/support/seed.ts'],
      tags: [{ name: 'missing-program', description: 'Set by test/support/needs.ts', skip: true }],
      pool: 'forks',
      testTimeout: 240_000,
      hookTimeout: 240_000,
      // Most polls cost a query, and faster ones would take the cores from what they wait for.
      expect: { poll: { timeout: 60_000, interval: 200 } },
    },
  }
}

export default defineConfig({
  test: {
    projects: [
      // chDB binds one data folder to a process, so each of these files needs a process of its own.
      project('system', { include: ['test/**/*.test.ts'], exclude: NOT_OURS }),
      // Loading their imports takes most of these files' time, so they share their processes.
      project('unit', { include: ['**/*.test.ts'], exclude: [...NOT_OURS, 'test/**'], isolate: false }),
    ],
    globalSetup: ['test/support/global-setup.ts'],
    reporters: ['default', ...(process.env.GITHUB_ACTIONS ? ['github-actions'] : []), skipReporter],
    sequence: { sequencer: SlowestFirst },
    // One more than the cores, since many tests spend their time waiting. With more, the whole run is no quicker.
    maxWorkers: availableParallelism() + 1,
  },
})
