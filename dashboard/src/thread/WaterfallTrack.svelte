<script lang="ts">
  import { formatDuration } from '../format/quantity.ts'
  import Icon from '../ui/Icon.svelte'
  import type { Axis } from './axis.ts'
  import { partLabels, type WaterfallRow } from './waterfall.ts'

  const { row, axis }: { row: WaterfallRow; axis: Axis } = $props()
  const { entry, placed, bars } = $derived(row)
</script>

<span class="track">
  {#each axis.folds as { left, width }, index (index)}<i class="fold" style:left style:width></i>{/each}
  {#each axis.rules as left, index (index)}<i class="rule" style:left></i>{/each}
  {#each bars as { part, from, to, ms } (part)}
    {@const { left, width } = axis.span(from, to)}
    {@const failed = part === 'handling' && placed?.hop.outcome === 'ERR' && placed.hop.errorRole !== 'overruled'}
    <i
      class="bar {part}"
      data-tone="error"
      title="{partLabels[part]}{ms === null ? '' : `: ${formatDuration(ms)}`}"
      style:background="var(--{failed ? 'fill' : part})"
      style:left
      style:width
    ></i>
  {/each}
  {#if placed?.hop.queued && placed.end !== null}
    <i class="bar open" title="Still queued" style:left={axis.span(placed.end, placed.end).left}></i>
  {:else if entry.kind === 'event' && entry.at !== null}
    <i class="event muted" style:left={axis.span(entry.at, entry.at).left}><Icon name="event" size={12} /></i>
  {:else if placed && bars.length === 0}
    <span class="muted small clip">No time reported</span>
  {/if}
</span>

<style>
  .track {
    position: relative;
    display: flex;
    align-items: center;
    height: 100%;
  }

  i {
    position: absolute;
  }

  .event {
    translate: -50%;
  }

  .rule {
    inset-block: 0;
    width: 1px;
    background: var(--line);
  }

  .fold {
    inset-block: 0;
    border-inline: 1px dashed var(--line-strong);
    background: color-mix(in srgb, var(--faint) 9%, transparent);
  }

  .bar {
    min-width: 2px;
    height: 12px;
    border-radius: 2px;
  }

  .open {
    right: -28px;
    background: linear-gradient(to right, var(--queueing), transparent);
  }

  .transit,
  .waiting,
  .unseen {
    height: 4px;
    border-radius: 0;
  }

  .unseen {
    height: 6px;
  }
</style>
