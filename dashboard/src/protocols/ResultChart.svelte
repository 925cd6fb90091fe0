<script lang="ts">
  import { groups, max, sum } from 'd3-array'
  import { format } from 'd3-format'
  import { scaleLinear } from 'd3-scale'
  import type { ResultTotal } from '../../../collector/threads/totals/results.ts'
  import { DAY_MS } from '../../../protocol/time.ts'
  import { formatCount } from '../format/quantity.ts'
  import { formatTime } from '../format/time.ts'
  import Axes from '../ui/Axes.svelte'
  import ReleaseMarks from '../ui/ReleaseMarks.svelte'
  import { bucketScale } from '../ui/time-scale.ts'
  import { countOf, results } from './results.ts'

  const [LEFT, TOP, BOTTOM, HEIGHT] = [56, 24, 164, 192]
  const LEAST_BARS = 12
  const { totals, stepMs }: { totals: ResultTotal[]; stepMs: number } = $props()
  let width = $state(0)

  const bars = $derived(groups(totals, ({ at }) => at))
  const x = $derived.by(() => {
    const to = totals.at(-1)?.at ?? ''
    const fromMs = Math.min(Date.parse(totals[0]?.at ?? ''), Date.parse(to) - LEAST_BARS * stepMs)
    return bucketScale({ from: new Date(fromMs).toISOString(), to, bucketMs: stepMs }, [
      LEFT,
      Math.max(LEFT + 1, width - 16),
    ])
  })
  const y = $derived(scaleLinear([0, max(bars, ([, some]) => countOf(some)) || 1], [BOTTOM, TOP]).nice(2))
  const step = $derived(x(stepMs) - x(0))
</script>

<div bind:clientWidth={width}>
  <svg class="chart" width="100%" height={HEIGHT} role="img" aria-label="Results over time">
    <Axes {x} {y} format={format('~s')} />
    {#each bars as [at, some] (at)}
      {@const counts = results.map(({ result }) => countOf(some, result))}
      {@const described = results.map(({ result }, index) => `${formatCount(counts[index] ?? 0)} ${result}`)}
      <g>
        <title>{stepMs === DAY_MS ? at.slice(0, 10) : formatTime(at)}: {described.toReversed().join(', ')}</title>
        {#each results as { result, tone }, index (result)}
          {@const top = y(sum(counts.slice(0, index + 1)))}
          {@const height = y(sum(counts.slice(0, index))) - top}
          <rect
            data-tone={tone}
            x={x(new Date(at))}
            y={top}
            width={Math.max(1, step - (step > 6 ? 2 : 0.5))}
            {height}
          />
        {/each}
      </g>
    {/each}
    <ReleaseMarks {x} top={TOP} bottom={BOTTOM} />
  </svg>
</div>

<style>
  rect {
    fill: var(--fill);
  }
</style>
