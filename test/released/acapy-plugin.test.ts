import { expect, it } from 'vitest'
import { acapyEnvironment } from '../acapy/environment.ts'
import { brokenPromises } from './amendments.ts'
import { readFixtures, REPOSITORY } from './fixture.ts'
import { acapyPluginPromises } from './plugin-surface.ts'

it('keeps the released exports, options and admin routes of the ACA-Py plugin', async () => {
  const today = await acapyPluginPromises(REPOSITORY, (await acapyEnvironment()).python)
  for (const { release, surface } of readFixtures()) {
    expect(brokenPromises(surface.acapyPlugin, today), release).toEqual([])
  }
})
