import { execFile } from 'node:child_process'
import { rmSync } from 'node:fs'
import { promisify } from 'node:util'
import { TestRunner } from 'vitest'
import { temporaryFolder } from './collector.ts'

declare module 'vitest' {
  interface TaskMeta {
    /** On a test or a file that `needs` skipped: what is missing, and how to get it. */
    missing?: string
  }
}

/** Throws an error that says how to get a program, unless it is there. */
type Check = () => unknown

/**
 * Skips what cannot run without another program. Called in a test, it skips that test. Called at the top of a module, it
 * skips each test file that imports the module. Under `CI` nothing is skipped, so the tests fail instead.
 *
 * @example await needs(openssl)
 */
export async function needs(check: Check): Promise<void> {
  // Benchmarks and scripts import some of the same modules.
  if (!process.env.VITEST) return
  const test = TestRunner.getCurrentTest()
  const file = test?.file ?? TestRunner.getCurrentSuite().file
  if (!file.name.startsWith('test/')) throw new Error(`${file.name} needs another program, so it belongs under test/.`)
  if (process.env.CI) return
  try {
    await check()
  } catch (error) {
    const task = test ?? file
    task.meta.missing ??= (error as Error).message
    if (test) test.context.skip()
    else file.tags = ['missing-program']
  }
}

/** The check that a command runs and succeeds. */
function runs(command: string, args: string[], advice: string): Check {
  return () =>
    promisify(execFile)(command, args).catch((cause: unknown) => {
      throw new Error(advice, { cause })
    })
}

export const alertmanagerCommand = process.env.DIDTRACE_TEST_ALERTMANAGER ?? 'prometheus-alertmanager'

export const alertmanager = runs(
  alertmanagerCommand,
  ['--version'],
  `Cannot run ${alertmanagerCommand}. Install it (Debian: apt-get install prometheus-alertmanager), or set DIDTRACE_TEST_ALERTMANAGER to its path.`,
)

export const promtool = runs(
  'promtool',
  ['--version'],
  'Cannot run promtool. Install Prometheus (Debian: apt-get install prometheus; macOS: brew install prometheus).',
)

export const openssl = runs('openssl', ['version'], 'Cannot run openssl. Install it (Debian: apt-get install openssl).')

export const python = runs(
  'python3',
  ['-c', 'import ctypes'],
  "Cannot run python3, which starts ClickHouse's listeners. Install it (Debian: apt-get install python3).",
)

export const git = runs(
  'git',
  ['rev-parse'],
  'This needs git and a clone of the repository (Debian: apt-get install git).',
)

export async function npmRegistry(): Promise<void> {
  // With its usual cache, npm would answer while offline.
  const cache = temporaryFolder()
  const args = ['view', 'chdb', 'name', '--cache', cache, '--fetch-retries=0', '--fetch-timeout=20000']
  try {
    await runs(
      'npm',
      args,
      'Cannot reach the npm registry. Connect to a network, or check `npm config get registry`.',
    )()
  } finally {
    rmSync(cache, { recursive: true })
  }
}
