<script lang="ts">
  /** Names often differ only at their ends, so one that does not fit loses its middle. */
  const { name }: { name: string } = $props()
  const TAIL_LENGTH = 7
  /** With less room than this, only the end would be left. */
  const LEAST_PX = 84
  let width = $state(0)
  let text = $state<HTMLElement>()
  let isCut = $state(false)

  $effect(() => {
    void name
    isCut = width >= LEAST_PX && (text?.scrollWidth ?? 0) > width + 1
  })
</script>

<span class="clip name" class:cut={isCut} data-tail={[...name].slice(-TAIL_LENGTH).join('')} bind:clientWidth={width}>
  <span class="clip" bind:this={text}>{name}</span>
</span>

<style>
  /* The end is laid over the name, so showing it changes no width. */
  .cut {
    position: relative;
  }

  .cut > span {
    max-width: calc(100% - 7ch);
  }

  .cut::after {
    position: absolute;
    top: 0;
    right: 0;
    min-width: 7ch;
    content: attr(data-tail) / '';
    text-align: left;
  }
</style>
