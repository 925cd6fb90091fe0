import { expect, test } from 'vitest'
import type { Endpoint } from '../../../collector/threads/totals/schemas.ts'
import { sortPeers, type Peer } from './peers.ts'

function endpoint(name: string, { threads = 20, waiting = 0, failed = 0 } = {}): Endpoint {
  const answered = threads - waiting - failed
  const rest = { replied: answered, traced: false, reply: null, lastRepliedAt: null }
  return { endpoint: name, threads, answered, waiting, failed, ...rest }
}

const many = (prefix: string, count: number, counts = {}): Endpoint[] =>
  Array.from({ length: count }, (_, index) => endpoint(`${prefix}${index}`, counts))
const names = (peers: Peer[]): string[] => peers.map((peer) => peer.endpoint)

test.each([
  [{ threads: 90, waiting: 30 }, 'healthy'],
  [{ threads: 4, waiting: 4 }, 'healthy'],
  [{ threads: 10, waiting: 5 }, 'healthy'],
  [{ threads: 9, waiting: 5 }, 'unanswered'],
  [{ threads: 5, failed: 5 }, 'unanswered'],
  [{ threads: 90, failed: 1 }, 'failing'],
])('takes an endpoint with %o as %s', (counts, condition) => {
  expect(sortPeers([endpoint('a', counts)], new Set()).drawn).toMatchObject([{ condition }])
})

test('folds nothing of eight endpoints, and all but the busiest three of nine', () => {
  expect(sortPeers(many('e', 8), new Set()).folded).toEqual([])
  expect(names(sortPeers(many('e', 9), new Set()).drawn)).toEqual(['e0', 'e1', 'e2'])
})

test('never folds an endpoint in trouble, and draws a silent one before all others', () => {
  const { drawn, overflow, folded } = sortPeers(
    [...many('fine', 180), ...many('failing', 19, { failed: 1 }), endpoint('quiet')],
    new Set(['quiet']),
  )
  expect([drawn[0]!.endpoint, drawn.length, overflow.length]).toEqual(['quiet', 12, 8])
  expect(names(folded)).toEqual(many('fine', 180).map((each) => each.endpoint))
})
