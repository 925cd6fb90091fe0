<script lang="ts">
  import { max, sum } from 'd3-array'
  import { brushX, type D3BrushEvent } from 'd3-brush'
  import { format } from 'd3-format'
  import { scaleLinear } from 'd3-scale'
  import { select } from 'd3-selection'
  import type { Status } from '../../../collector/reconstruct/model/thread.ts'
  import type { Histogram } from '../../../collector/threads/read/schemas.ts'
  import { formatCount } from '../format/quantity.ts'
  import { formatTime } from '../format/time.ts'
  import { chooseWindow } from '../shell/time-window.ts'
  import Axes from '../ui/Axes.svelte'
  import { statusLabels } from '../ui/status.ts'
  import { bucketScale } from '../ui/time-scale.ts'

  const [LEFT, TOP, BOTTOM, HEIGHT] = [38, 8, 82, 108]
  const { counts: latest, shown }: { counts: Histogram; shown: Status[] } = $props()
  let width = $state(0)
  let pointerX = $state<number>()
  /** The bars stand still under a brush. */
  let held = $state.raw<Histogram>()

  const counts = $derived(held ?? latest)
  const x = $derived(bucketScale(counts, [LEFT, width]))
  const y = $derived(
    scaleLinear([0, max(counts.buckets, (each) => sum(shown, (status) => each.counts[status])) || 1], [BOTTOM, TOP]),
  )
  const step = $derived(x(counts.bucketMs) - x(0))
  const bars = $derived(
    counts.buckets.map(({ at, counts }) => {
      let top = BOTTOM
      const parts = shown
        .filter((status) => counts[status] > 0)
        .map((status) => {
          // One error among thousands must still show.
          const height = Math.max(2, BOTTOM - y(counts[status]))
          return { status, count: counts[status], height, top: (top -= height) }
        })
      return { at, left: x(new Date(at)), parts }
    }),
  )
  const pointed = $derived(bars.find(({ left }) => pointerX && pointerX >= left && pointerX < left + step))

  function brushable(group: SVGGElement): void {
    const brush = brushX().extent([
      [LEFT, 0],
      [width, BOTTOM],
    ])
    brush.on('start.hold', ({ sourceEvent }: D3BrushEvent<unknown>) => sourceEvent && (held = latest))
    brush.on('end', ({ selection, sourceEvent }: D3BrushEvent<unknown>) => {
      if (!sourceEvent) return
      const whole = (pixel: number, round: typeof Math.floor): number =>
        round(+x.invert(pixel) / counts.bucketMs) * counts.bucketMs
      const [from, to] = (selection as number[] | null) ?? (pointed ? [pointerX, pointerX] : [])
      if (from && to) chooseWindow(whole(from, Math.floor), whole(to, Math.ceil) - 1)
      held = undefined
      select(group).call(brush.clear)
    })
    select(group).call(brush)
  }
</script>

<div bind:clientWidth={width}>
  {#if width > LEFT}
    <svg
      class="chart"
      width="100%"
      height={HEIGHT}
      role="img"
      aria-label="Threads by status over time. Drag to choose a time."
      onpointermove={(event) => (pointerX = event.offsetX)}
      onpointerleave={() => (pointerX = undefined)}
    >
      <Axes {x} {y} format={format('~s')} />
      {#each bars as { at, left, parts } (at)}
        {#each parts as { status, top, height } (status)}
          <rect data-tone={status} x={left} y={top} width={Math.max(1, step - (step > 6 ? 2 : 0.5))} {height} />
        {/each}
      {/each}
      <g {@attach brushable} />
    </svg>
  {/if}
  {#if pointed?.parts.length && !held}
    <p class="tip small" class:flipped={pointed.left > width / 2} style:left="{pointed.left + step / 2}px">
      <strong>{formatTime(pointed.at)}</strong>
      {#each pointed.parts as { status, count } (status)}
        <span class="row"><i class="swatch" data-tone={status}></i>{formatCount(count)} {statusLabels[status]}</span>
      {/each}
    </p>
  {/if}
</div>

<style>
  div {
    position: relative;
  }

  rect {
    fill: var(--fill);
  }

  g :global(.selection) {
    fill: var(--accent);
    fill-opacity: 0.15;
    stroke: var(--accent);
  }

  .tip {
    position: absolute;
    bottom: 14px;
    padding: 6px 10px;
    border: 1px solid var(--line-strong);
    border-radius: var(--radius);
    background: var(--surface);
    white-space: nowrap;
    translate: 16px;
    pointer-events: none;
  }

  .flipped {
    translate: calc(-100% - 16px);
  }
</style>
