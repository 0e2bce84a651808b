name: compgraph
display_name: compgraph
categories: [Image Processing, Segmentation]
contributions:
  commands:
    - id: compgraph.filter
      title: Connected filter
      python_name: compgraph.viewer._qt.widget:FilterWidget
    - id: compgraph.segment
      title: Segment and learn
      python_name: compgraph.viewer._qt.segment:SegmentWidget
    - id: compgraph.read_graph
      title: Open a stored graph
      python_name: compgraph.viewer._files:graph_reader
  widgets:
    - command: compgraph.filter
      display_name: Connected filter
    - command: compgraph.segment
      display_name: Segment and learn
  readers:
    - command: compgraph.read_graph
      filename_patterns: ["*.cgraph"]
      accepts_directories: false
  menus:
    napari/layers/filter:
      - command: compgraph.filter
    napari/layers/segment:
      - command: compgraph.segment
