Creator "a test"
graph [
  multigraph 1
  # A comment.
  node [ id 0 label "Z&#252;rich" pos 1.5 pos 2 ]
  node [ id 1 label "AT&amp;T [West]" graphics [ x 3 y 4 type "box" ] ]
  node [ id 2 ]
  edge [ source 0 target 1 weight 3 ]
  edge [ source 1 target 0 ]
  edge [ source 1 target 2 graphics [ Line [ point [ x 1 y 1 ] ] ] ]
]
