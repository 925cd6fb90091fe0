import { describe, expect, it } from 'vitest'
import { brokenPromises } from './amendments.ts'
import { commandPromises, configPromises, migrationPromises, packagePromises } from './collector-surface.ts'
import { readFixtures, REPOSITORY } from './fixture.ts'
import { nodePluginPromises } from './plugin-surface.ts'

describe.each([
  ['commands', 'commands, flags and variables', commandPromises],
  ['config', 'config keys and defaults', configPromises],
  ['packages', 'packages’ entry points', packagePromises],
  ['migrations', 'files in sql/, byte for byte', migrationPromises],
  ['nodePlugin', 'exports and options of the TypeScript plugin', nodePluginPromises],
] as const)('%s', (part, subject, read) => {
  it(`keeps the released ${subject}`, async () => {
    const today = await read(REPOSITORY)
    for (const { release, surface } of readFixtures()) expect(brokenPromises(surface[part], today), release).toEqual([])
  })
})
