import { readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterEach, beforeEach, expect, it, onTestFinished } from 'vitest'
import { temporaryFolder } from '../../../test/support/collector.ts'
import { lockFolder } from './folder-lock.ts'

const OWN = { pid: process.pid, port: 1, secret: 'our-own-secret', store: '' }
let data: string
beforeEach(() => void (data = temporaryFolder()))
afterEach(() => rmSync(data, { recursive: true }))

/** In its own container, the other collector may well have our process id. */
const lockElsewhere = (renewedAtMs: number) =>
  writeFileSync(
    join(data, 'lock.json'),
    JSON.stringify({ ...OWN, secret: 'theirs', place: 'pod-1 pid:[7]', renewedAtMs }),
  )

it('refuses a folder whose lock is being renewed from another host', async () => {
  lockElsewhere(Date.now())
  const renewal = setInterval(() => lockElsewhere(Date.now()), 50)
  onTestFinished(() => clearInterval(renewal))
  await expect(lockFolder(data, OWN)).rejects.toThrow('in use by another didtrace (on pod-1)')
  clearInterval(renewal)
})

it('takes a folder from a host that is long gone, and renews the lock', async () => {
  lockElsewhere(Date.now() - 3_600_000)
  const unlock = await lockFolder(data, OWN)
  const read = () => readFileSync(join(data, 'lock.json'), 'utf8')
  const first = read()
  await expect.poll(read).not.toBe(first)
  expect(read()).toContain(OWN.secret)
  unlock()
})
