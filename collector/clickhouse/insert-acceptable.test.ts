import { rmSync } from 'node:fs'
import { afterAll, beforeAll, expect, it } from 'vitest'
import { temporaryFolder } from '../../test/support/collector.ts'
import { insertAcceptable } from './insert-acceptable.ts'
import { openStore, type Store } from './store.ts'

const data = temporaryFolder()
let store: Store
beforeAll(async () => {
  store = await openStore({ data })
  await store.writes.command(
    "CREATE TABLE texts (text String, CONSTRAINT good CHECK text NOT LIKE 'bad%') ENGINE = Memory",
  )
})
afterAll(async () => {
  await store.close()
  rmSync(data, { recursive: true })
})

const LONG = 'x'.repeat(200)

it.each([
  [['a', 'b']],
  [['bad']],
  [[`bad${LONG}`, 'a']],
  [['a', `bad${LONG}`]],
  [[LONG, 'bad', 'é', 'bad', 'bad', 'c', 'd']],
])('stores each good row once, and returns each bad one alone: %#', async (texts) => {
  await store.writes.command('TRUNCATE TABLE texts')
  const rows = texts.map((text) => `${text}\n`)
  const target = { table: 'texts', columns: ['text'], format: 'TabSeparated' as const }
  const { accepted, refused } = await insertAcceptable(store.writes, target, Buffer.from(rows.join('')))

  const good = rows.filter((row) => !row.startsWith('bad'))
  expect(refused.map(String)).toEqual(rows.filter((row) => row.startsWith('bad')))
  expect(accepted.join('')).toBe(good.join(''))
  const stored = await store.writes.rows<{ text: string }>('SELECT text FROM texts')
  expect(stored.map(({ text }) => `${text}\n`).sort()).toEqual(good.sort())
})
