<script lang="ts">
  import { max } from 'd3-array'
  import { format } from 'd3-format'
  import { scaleLinear } from 'd3-scale'
  import { line } from 'd3-shape'
  import type { AgentDetail, AgentPoint } from '../../../collector/threads/totals/schemas.ts'
  import { counted, formatDuration } from '../format/quantity.ts'
  import { formatTime } from '../format/time.ts'
  import Axes from '../ui/Axes.svelte'
  import ReleaseMarks from '../ui/ReleaseMarks.svelte'
  import { bucketScale } from '../ui/time-scale.ts'

  const [LEFT, TOP, BOTTOM, HEIGHT] = [56, 16, 164, 192]
  const PERCENTILES = ['p99', 'p95', 'p50'] as const
  const { detail }: { detail: AgentDetail } = $props()
  let width = $state(0)

  const { series, bucketMs } = $derived(detail)
  const x = $derived(bucketScale(detail, [LEFT, Math.max(LEFT + 1, width - 16)]))
  const step = $derived(x(bucketMs) - x(0))
  const barWidth = $derived(Math.max(1, step - (step > 6 ? 2 : 0.5)))
  const left = ({ at }: AgentPoint): number => x(new Date(at))
  const hops = $derived(scaleLinear([0, max(series, (point) => point.hops) || 1], [BOTTOM, TOP]).nice(2))
  const timed = $derived(series.filter(({ handling }) => handling))
  const time = $derived(scaleLinear([0, max(timed, ({ handling }) => handling?.p99Ms) || 1], [BOTTOM, TOP]).nice(2))

  /** A line breaks where the agent was silent. */
  function pathOf(percentile: (typeof PERCENTILES)[number]): string | null {
    const starts = new Set(timed.map(({ at }) => Date.parse(at)))
    const points = timed.flatMap((point): [number, number][] => {
      const place: [number, number] = [left(point) + step / 2, time(point.handling?.[`${percentile}Ms`] ?? 0)]
      return starts.has(Date.parse(point.at) + bucketMs) ? [place] : [place, [NaN, NaN]]
    })
    return line().defined(([across]) => !Number.isNaN(across))(points)
  }
</script>

{#snippet tips(describe: (point: AgentPoint) => string)}
  {#each series as point (point.at)}
    <rect class="tip" x={left(point)} y={TOP} width={step} height={BOTTOM - TOP}>
      <title>{formatTime(point.at)}: {describe(point)}</title>
    </rect>
  {/each}
{/snippet}

<div class="charts">
  <section class="card" bind:clientWidth={width}>
    <header>
      <h2>Hops every {formatDuration(bucketMs)}</h2>
      <span class="row muted small push"><i class="swatch" data-tone="all"></i>All</span>
      <span class="row muted small"><i class="swatch" data-tone="error"></i>Errors</span>
    </header>
    <svg class="chart" width="100%" height={HEIGHT} role="img" aria-label="Hops and errors over time">
      <Axes {x} y={hops} format={format('~s')} />
      {#each series as point (point.at)}
        {#each [['all', point.hops], ['error', point.errors]] as const as [tone, count] (tone)}
          {@const height = count && Math.max(2, BOTTOM - hops(count))}
          <rect class="bar" data-tone={tone} x={left(point)} y={BOTTOM - height} width={barWidth} {height} />
        {/each}
      {/each}
      <ReleaseMarks {x} top={TOP} bottom={BOTTOM} />
      {@render tips((point) => `${counted(point.hops, 'hop')}, ${counted(point.errors, 'error')}`)}
    </svg>
  </section>

  <section class="card">
    <header>
      <h2>Handling time</h2>
      {#each PERCENTILES.toReversed() as percentile, index (percentile)}
        <span class="row muted small" class:push={index === 0}>
          <svg width="16" height="2" aria-hidden="true"><path class="line {percentile}" d="M0 1h16" /></svg>{percentile}
        </span>
      {/each}
    </header>
    <svg class="chart" width="100%" height={HEIGHT} role="img" aria-label="Handling time percentiles over time">
      <Axes {x} y={time} format={formatDuration} />
      {#each PERCENTILES as percentile (percentile)}
        <path
          class="line {percentile}"
          d={pathOf(percentile)}
          marker-start="url(#{percentile})"
          marker-mid="url(#{percentile})"
          marker-end="url(#{percentile})"
        />
        <marker id={percentile} overflow="visible" markerUnits="userSpaceOnUse">
          <circle class={percentile} r="2" />
        </marker>
      {/each}
      <ReleaseMarks {x} top={TOP} bottom={BOTTOM} />
      {@render tips(({ handling }) =>
        PERCENTILES.toReversed()
          .map((each) => `${each} ${formatDuration(handling?.[`${each}Ms`])}`)
          .join(', '),
      )}
    </svg>
  </section>
</div>

<style>
  .charts {
    display: grid;
    grid-template-columns: repeat(auto-fit, minmax(min(420px, 100%), 1fr));
    gap: 16px;
  }

  [data-tone='all'] {
    --fill: var(--volume);
  }

  .bar {
    fill: var(--fill);
  }

  .tip {
    fill: transparent;
  }

  .tip:hover {
    fill: color-mix(in srgb, var(--accent) 10%, transparent);
  }

  .line {
    fill: none;
    stroke: currentColor;
    stroke-width: 1.5;
    stroke-linejoin: round;
  }

  circle {
    fill: currentColor;
  }

  .p50 {
    color: var(--handling);
    stroke-width: 2;
  }

  .p95 {
    color: var(--transit);
  }

  .p99 {
    color: var(--faint);
    stroke-dasharray: 3 3;
  }
</style>
