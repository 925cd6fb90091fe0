import { Session } from 'chdb'
import { afterAll, expect, it } from 'vitest'
import { forCluster, readMigrations } from './migrate.ts'

const session = new Session()
afterAll(() => session.close())
const parse = (sql: string): string =>
  session.queryBind('SELECT formatQuerySingleLine({sql: String})', { sql }, 'TabSeparatedRaw')

const plain = readMigrations().flatMap(({ statements }) => statements)
const clustered = readMigrations('main').flatMap(({ statements }) => statements)

it("gives statements that ClickHouse's parser takes, each for the whole cluster", () => {
  expect(() => parse('CREATE TABLE ON CLUSTER')).toThrow()
  expect(clustered.length).toBeGreaterThan(plain.length)
  for (const statement of clustered) expect(parse(statement)).toContain('ON CLUSTER main')
})

it('gives every table a replicated part and a distributed name', () => {
  const tables = plain.flatMap((statement) => /^CREATE TABLE IF NOT EXISTS (\w+)/.exec(statement)?.[1] ?? [])
  expect(tables).toContain('reports')
  for (const table of tables) {
    const find = (name: string) =>
      clustered.find((statement) => statement.startsWith(`CREATE TABLE IF NOT EXISTS ${name} `))
    expect(find(`${table}_local`)).toMatch(
      new RegExp(`ENGINE = Replicated\\w*MergeTree\\('[^']+/${table}', '{replica}'`),
    )
    expect(find(table)).toMatch(`Distributed('main', currentDatabase(), ${table}_local, cityHash64(`)
  }
  expect(clustered.join()).toContain(`/threads', '{replica}', version, deleted)`)
})

it('adds a column to both names of a table, and an index to its replicated part alone', () => {
  const alteredFor = (word: string) =>
    clustered.filter((statement) => statement.includes(word)).map((statement) => statement.split(' ')[2])
  expect(alteredFor('is_news')).toEqual(['threads_local', 'threads'])
  expect(alteredFor('by_last_heard')).toEqual(['threads_local', 'threads_local'])
})

it.each([
  'MATERIALIZE COLUMN tags',
  'MODIFY SETTING old_parts_lifetime = 1',
  'MODIFY COLUMN id MODIFY SETTING min_compress_block_size = 1',
])('does %s where the rows are', (change) => {
  expect(forCluster(`ALTER TABLE threads ${change}`, 'main')).toEqual([
    `ALTER TABLE threads_local ON CLUSTER 'main' ${change}`,
  ])
})
