import { buildCollector } from '../../scripts/build-collector.ts'
import { makeEmptyStore } from './empty-store.ts'

export default async function setUp(): Promise<() => void> {
  // Tests start the built command, so it has to match the source.
  await buildCollector()
  return makeEmptyStore()
}
