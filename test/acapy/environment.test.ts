import { existsSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { temporaryFolder } from '../support/collector.ts'
import { findPython, makeEnvironment, run, type Python } from './environment.ts'

const folder = temporaryFolder()
let found: Python
const bare = { PATH: join(folder, 'empty'), PYENV_ROOT: join(folder, 'empty') }
beforeAll(() => void (found = findPython()))
afterAll(() => rmSync(folder, { recursive: true }))

test('finds a Python under pyenv when the one on the PATH does not run', async () => {
  const version = (await run(found.python, ['--version'])).stdout.trim().split(' ')[1]!
  const bin = join(folder, 'versions', version, 'bin')
  mkdirSync(bin, { recursive: true })
  symlinkSync(found.python, join(bin, 'python'))
  for (const shim of ['python3.13', 'python3.12'])
    writeFileSync(join(folder, shim), '#!/bin/sh\nexit 127', { mode: 0o755 })
  expect(findPython({ PATH: folder, PYENV_ROOT: folder })).toEqual(found)
})

test('takes the Python that the setting names, and no other', () => {
  expect(findPython({ ...bare, DIDTRACE_TEST_PYTHON: found.python })).toEqual(found)
  expect(() => findPython({ ...process.env, DIDTRACE_TEST_PYTHON: 'false' })).toThrow(
    'DIDTRACE_TEST_PYTHON is false, which is not Python 3.13 or 3.12',
  )
})

test('says what to install when there is none', () => {
  expect(() => findPython(bare)).toThrow(/needs Python 3.13 or 3.12.*DIDTRACE_TEST_PYTHON/)
})

test('remakes a half-made environment once, however many ask at the same time', async () => {
  const [environment, requirements] = [join(folder, 'environment'), join(folder, 'requirements.txt')]
  const [leftOver, newFile] = [join(environment, 'left-over'), join(environment, 'new-file')]
  mkdirSync(join(environment, 'bin'), { recursive: true })
  symlinkSync(found.python, join(environment, 'bin', 'python'))
  writeFileSync(leftOver, '')
  writeFileSync(requirements, 'pip\n')

  const askers = [1, 2, 3].map(() => makeEnvironment(found.python, environment, requirements))
  const python = await Promise.race(askers)
  writeFileSync(newFile, '')
  await Promise.all(askers)

  expect([leftOver, newFile].map(existsSync)).toEqual([false, true])
  expect((await run(python, ['-c', 'import pip; print(pip.__file__)'])).stdout).toContain('/environment/lib/')
})
