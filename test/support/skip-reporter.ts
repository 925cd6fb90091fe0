import type { Reporter } from 'vitest/node'

/** Ends a run with the names of the tests that `needs` skipped, under what each lacks. Under `CI`, any skip fails. */
export const skipReporter: Reporter = {
  onTestRunEnd(modules) {
    const namesByReason = new Map<string, string[]>()
    for (const module of modules) {
      for (const test of module.children.allTests('skipped')) {
        const reason =
          test.meta().missing ?? module.meta().missing ?? (process.env.CI && 'Under CI, every test must run.')
        if (!reason) continue
        const names = namesByReason.get(reason) ?? []
        namesByReason.set(reason, [...names, `  ${module.relativeModuleId} > ${test.fullName}`])
      }
    }
    for (const [reason, names] of namesByReason) console.log(`Skipped:\n${names.join('\n')}\n${reason}\n`)
    if (process.env.CI && namesByReason.size > 0) process.exitCode = 1
  },
}
