import { readdirSync, readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { pino } from 'pino'
import { expect, it, onTestFinished } from 'vitest'
import { temporaryFolder } from '../../test/support/collector.ts'
import { HOUR_MS, MINUTE_MS } from '../base/clock.ts'
import { SetAside } from './set-aside.ts'

const RETENTION_MS = 2 * HOUR_MS

function open() {
  const data = temporaryFolder()
  onTestFinished(() => rmSync(data, { recursive: true }))
  const time = { ms: Date.UTC(2026, 2, 1) }
  const options = { clock: { now: () => time.ms }, retentionMs: () => RETENTION_MS }
  const setAside = new SetAside(data, pino({ level: 'silent' }), options)
  const lines = () =>
    readdirSync(setAside.folder)
      .flatMap((name) => readFileSync(join(setAside.folder, name), 'latin1').split('\n'))
      .filter(Boolean)
  return { time, setAside, lines }
}

it('expires each line on time, although later ones keep coming', () => {
  const { time, setAside, lines } = open()
  for (let minute = 0; minute <= 300; minute += 5, time.ms += 5 * MINUTE_MS) {
    setAside.add('reports', [String(minute)])
    setAside.expire(time.ms - RETENTION_MS)
    const oldest = Math.min(...lines().map(Number))
    expect(oldest).toBeLessThanOrEqual(Math.max(0, minute - 120))
    expect(oldest).toBeGreaterThanOrEqual(minute - 132)
    expect(lines()).toHaveLength((minute - oldest) / 5 + 1)
  }
})

it("forgets a name in whole, torn and nested lines, and leaves the others' bytes and age alone", () => {
  const { time, setAside, lines } = open()
  const others = ['{"handler":"zoë-2"}', '\xff\xfe "damaged']
  setAside.add('reports', ['{"handler":"zoë"}', '{"msg_id":"a \\"b\\".1"}', Buffer.from(others[0]!, 'latin1')])
  setAside.add('threads', [JSON.stringify(['id', JSON.stringify({ route: ['zoë'] })])])
  setAside.add('journal', ['d":"m","handler":"zoë', Buffer.from(others[1]!, 'latin1')])

  setAside.removeLines(['zoë', 'a "b"'])
  expect(lines().sort()).toEqual(others)
  setAside.expire(time.ms + 1)
  expect(lines()).toEqual([])
})
