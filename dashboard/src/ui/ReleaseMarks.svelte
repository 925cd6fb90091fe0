<script lang="ts">
  import type { ScaleTime } from 'd3-scale'
  import { queryReleases } from '../api/releases.ts'
  import { formatTime } from '../format/time.ts'

  const LABEL_PX = 90
  const { x, top, bottom }: { x: ScaleTime<number, number>; top: number; bottom: number } = $props()
  const query = queryReleases()
  const marks = $derived.by(() => {
    const [left = 0, right = 0] = x.range()
    // The oldest was there before anything that is known of it.
    const placed = (query.data?.releases.slice(0, -1) ?? [])
      .map((release) => ({ ...release, at: x(new Date(release.firstHeardAt)) }))
      .filter(({ at }) => at >= left && at <= right)
    return placed.map((mark, index) => ({ ...mark, hasRoom: (placed[index - 1]?.at ?? Infinity) - mark.at > LABEL_PX }))
  })
</script>

{#each marks as { release, firstHeardAt, at, hasRoom } (release)}
  <g role="img" aria-label="Release {release}">
    <title>Release {release} began at {formatTime(firstHeardAt)}</title>
    <line x1={at} x2={at} y1={top - 4} y2={bottom} />
    {#if hasRoom}<text x={at - 4} y={top - 4} text-anchor="end">{release.slice(0, 14)}</text>{/if}
  </g>
{/each}

<style>
  line {
    stroke: var(--text);
    stroke-dasharray: 3 3;
  }
</style>
