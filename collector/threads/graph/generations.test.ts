import { expect, it } from 'vitest'
import { Generations } from './generations.ts'
import { IdNode } from './id-node.ts'

const NODE_BYTES = new IdNode('', true).bytes

function fill(nodes: Generations, ...ids: string[]): void {
  for (const id of ids) nodes.add(new IdNode(id, true))
  nodes.age()
}

it('lets go of a node that was not asked for in a whole generation', () => {
  const nodes = new Generations({ usualBytes: 2 * NODE_BYTES, mostBytes: 2 * NODE_BYTES })
  fill(nodes, 'a', 'b')
  nodes.get('a')
  fill(nodes, 'c')
  expect(['a', 'b', 'c'].filter((id) => nodes.has(id))).toEqual(['a', 'c'])
})

it('takes more room while old nodes are asked for, up to the most', () => {
  const nodes = new Generations({ usualBytes: 2 * NODE_BYTES, mostBytes: 4 * NODE_BYTES })
  fill(nodes, 'a', 'b', 'last')
  nodes.get('a')
  fill(nodes, 'c')
  expect(nodes.has('last')).toBe(true)
  nodes.get('b')
  fill(nodes, 'd')
  expect(nodes.has('last')).toBe(false)
})
