import { z } from 'zod'
import { formatTime } from '../../../protocol/time.ts'
import { releaseRollup } from './rollups.ts'
import type { Totals } from './totals.ts'

const MAX_RELEASES = 100

export const releaseSchema = z
  .object({
    release: z.string(),
    firstHeardAt: z.iso.datetime().describe('When the collector first heard from it, within retention'),
    lastHeardAt: z.iso.datetime().describe('When it first reported on its latest thread'),
    threads: z.number().int(),
    protocols: z.array(z.string()),
  })
  .meta({ id: 'Release' })

export const releasesSchema = z.object({
  releases: z.array(releaseSchema).describe(`The latest ${MAX_RELEASES}, newest first`),
})

export type Release = z.infer<typeof releaseSchema>
export type Releases = z.infer<typeof releasesSchema>

interface Row {
  release: string
  firstMs: number
  lastMs: number
  threadCount: number
  protocols: string[]
}

export async function listReleases(totals: Totals): Promise<Releases> {
  const rows = await totals.rows<Row>({
    rollup: releaseRollup,
    select: `release, min(first_ms) AS firstMs, max(last_ms) AS lastMs, sum(threads) AS threadCount,
      arraySort(groupUniqArrayIf(50)(toString(protocol), protocol != '')) AS protocols`,
    rest: `GROUP BY release ORDER BY firstMs DESC, release LIMIT ${MAX_RELEASES}`,
  })
  return {
    releases: rows.map(({ release, firstMs, lastMs, threadCount, protocols }) => ({
      release,
      firstHeardAt: formatTime(firstMs),
      lastHeardAt: formatTime(lastMs),
      threads: threadCount,
      protocols,
    })),
  }
}
