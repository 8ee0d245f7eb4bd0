; Calls @vectors for a range of rows, a tile at a time. A column whose rows lie side by side is used
; in place. The rest go through a buffer: constants, strided columns, scattered rows, and the last
; few rows, which are padded to a whole vector. Words with a dollar sign are filled in for each kernel.

%Column = type { ptr, i64, i64 }  ; row 0, the bytes between rows, the bytes of a value
%Place = type { ptr, i64 }        ; a tile's first row, and the column's stride: 0 for a constant

; With %listed, the range is of positions in that rising list of rows. After the inputs and the
; results, %columns has one more: a word that another thread sets to end every loop. Its stride says
; whether to write the results past the caches, for which they must be aligned.
define void @run(ptr %columns, ptr %listed, i64 %start, i64 %stop, ptr %scratch) nounwind "wasm-export-name"="run" {
entry:
  %with_halt = add i64 $COLUMNS, 1
  %places = alloca %Place, i64 %with_halt
  %rows = alloca i64, i64 $TILE
  %buffers = getelementptr i8, ptr %scratch, i64 $SCRATCH
  %halt_column = getelementptr %Column, ptr %columns, i64 $COLUMNS
  %halt = load %Place, ptr %halt_column
  %halt_place = getelementptr %Place, ptr %places, i64 $COLUMNS
  store %Place %halt, ptr %halt_place
  %mode = call i64 @flush_subnormals()
  %has_list = icmp ne ptr %listed, null
  br label %tile

tile:
  %at = phi i64 [%start, %entry], [%end, %written]
  %left = sub i64 %stop, %at
  %most = call i64 @llvm.smin(i64 %left, i64 $TILE)
  %whole = and i64 %most, -$LANES
  %is_tail = icmp eq i64 %whole, 0
  %count = select i1 %is_tail, i64 %most, i64 %whole
  %padded = select i1 %is_tail, i64 $LANES, i64 %whole
  %end = add i64 %at, %count
  %last = sub i64 %end, 1
  br i1 %has_list, label %ends, label %begin
ends:
  %at_first = getelementptr i64, ptr %listed, i64 %at
  %at_last = getelementptr i64, ptr %listed, i64 %last
  %listed_first = load i64, ptr %at_first
  %listed_last = load i64, ptr %at_last
  br label %begin
begin:
  %first = phi i64 [%at, %tile], [%listed_first, %ends]
  %final = phi i64 [%last, %tile], [%listed_last, %ends]
  %is_later = icmp ne i64 %at, %start
  %is_other = or i1 %has_list, %is_tail
  %as_before = select i1 %is_other, i1 false, i1 %is_later
  br i1 %as_before, label %check, label %number

number:  ; the tile's rows, counted from its first, with the last one repeated as padding
  %i = phi i64 [0, %begin], [%i.next, %numbered]
  %ahead = add i64 %at, %i
  %position = call i64 @llvm.smin(i64 %ahead, i64 %last)
  br i1 %has_list, label %look_up, label %numbered
look_up:
  %in_list = getelementptr i64, ptr %listed, i64 %position
  %listed_row = load i64, ptr %in_list
  br label %numbered
numbered:
  %row = phi i64 [%position, %number], [%listed_row, %look_up]
  %from_first = sub i64 %row, %first
  %in_rows = getelementptr i64, ptr %rows, i64 %i
  store i64 %from_first, ptr %in_rows
  %i.next = add i64 %i, 1
  %i.more = icmp slt i64 %i.next, %padded
  br i1 %i.more, label %number, label %check

check:
  %beyond = add i64 %final, 1
  %span = sub i64 %beyond, %first
  %no_gaps = icmp eq i64 %span, %count
  %adjacent = select i1 %is_tail, i1 false, i1 %no_gaps
  br label %column

column:
  %k = phi i64 [0, %check], [%k.next, %placed]
  %own = getelementptr %Column, ptr %columns, i64 %k
  %facts = load %Column, ptr %own
  %data = extractvalue %Column %facts, 0
  %stride = extractvalue %Column %facts, 1
  %width = extractvalue %Column %facts, 2
  %skip = mul i64 %first, %stride
  %direct = getelementptr i8, ptr %data, i64 %skip
  %buffer = getelementptr [$BUFFER x i8], ptr %buffers, i64 %k
  %packed = icmp eq i64 %stride, %width
  %in_place = and i1 %adjacent, %packed
  %address = select i1 %in_place, ptr %direct, ptr %buffer
  %varies = icmp ne i64 %stride, 0
  %to_address = getelementptr %Place, ptr %places, i64 %k, i32 0
  %to_stride = getelementptr %Place, ptr %places, i64 %k, i32 1
  store ptr %address, ptr %to_address
  store i64 %stride, ptr %to_stride
  %is_result = icmp sge i64 %k, $INPUTS
  %still_there = select i1 %varies, i1 %in_place, i1 %is_later
  %ready = or i1 %is_result, %still_there
  br i1 %ready, label %placed, label %read
read:
  call void @gather(ptr %direct, i64 %stride, ptr %rows, i64 %padded, ptr %buffer)
  br label %placed
placed:
  %k.next = add i64 %k, 1
  %k.more = icmp slt i64 %k.next, $COLUMNS
  br i1 %k.more, label %column, label %solve

solve:
  %fresh = sub i64 %start, %at
  call void @vectors(ptr %places, i64 %padded, i64 %fresh, ptr %scratch, i64 $FRAME, i64 $TOGETHER)
  br label %result

result:
  %r = phi i64 [$INPUTS, %solve], [%r.next, %stored]
  %from_place = getelementptr %Place, ptr %places, i64 %r
  %from = load ptr, ptr %from_place
  %its_buffer = getelementptr [$BUFFER x i8], ptr %buffers, i64 %r
  %buffered = icmp eq ptr %from, %its_buffer
  br i1 %buffered, label %write, label %stored
write:
  %target = getelementptr %Column, ptr %columns, i64 %r
  call void @scatter(ptr %from, ptr %rows, i64 %count, ptr %target, i64 %first)
  br label %stored
stored:
  %r.next = add i64 %r, 1
  %r.more = icmp slt i64 %r.next, $COLUMNS
  br i1 %r.more, label %result, label %written
written:
  %more = icmp slt i64 %end, %stop
  br i1 %more, label %tile, label %done

done:
  fence seq_cst
  call void @restore(i64 %mode)
  ret void
}

; Solves %rows rows, a multiple of the lanes, %together vectors at a time. Each of those has %frame
; bytes of %scratch. Stages of constants are computed at the row %fresh, and then kept.
define internal void @vectors(ptr noalias %places, i64 %rows, i64 %fresh, ptr noalias %scratch,
                              i64 %frame, i64 %together) nounwind {
$BODY
  ret void
}

; Every input is a float64.
define internal void @gather(ptr %data, i64 %stride, ptr %rows, i64 %count, ptr %buffer) nounwind {
entry:
  br label %next
next:
  %i = phi i64 [0, %entry], [%i.next, %next]
  %in_rows = getelementptr i64, ptr %rows, i64 %i
  %row = load i64, ptr %in_rows
  %offset = mul i64 %row, %stride
  %from = getelementptr i8, ptr %data, i64 %offset
  %value = load i64, ptr %from, align 1
  %to = getelementptr i64, ptr %buffer, i64 %i
  store i64 %value, ptr %to
  %i.next = add i64 %i, 1
  %more = icmp slt i64 %i.next, %count
  br i1 %more, label %next, label %done
done:
  ret void
}

define internal void @scatter(ptr %buffer, ptr %rows, i64 %count, ptr %column, i64 %first) nounwind {
entry:
  %facts = load %Column, ptr %column
  %top = extractvalue %Column %facts, 0
  %stride = extractvalue %Column %facts, 1
  %width = extractvalue %Column %facts, 2
  %skip = mul i64 %first, %stride
  %data = getelementptr i8, ptr %top, i64 %skip
  br label %next
next:
  %i = phi i64 [0, %entry], [%i.next, %moved]
  %in_rows = getelementptr i64, ptr %rows, i64 %i
  %row = load i64, ptr %in_rows
  %offset = mul i64 %row, %stride
  %to = getelementptr i8, ptr %data, i64 %offset
  %within = mul i64 %i, %width
  %from = getelementptr i8, ptr %buffer, i64 %within
  switch i64 %width, label %eight [i64 1, label %one  i64 2, label %two  i64 4, label %four]
one:
  call void @llvm.memcpy(ptr %to, ptr %from, i64 1, i1 false)
  br label %moved
two:
  call void @llvm.memcpy(ptr %to, ptr %from, i64 2, i1 false)
  br label %moved
four:
  call void @llvm.memcpy(ptr %to, ptr %from, i64 4, i1 false)
  br label %moved
eight:
  call void @llvm.memcpy(ptr %to, ptr %from, i64 8, i1 false)
  br label %moved
moved:
  %i.next = add i64 %i, 1
  %more = icmp slt i64 %i.next, %count
  br i1 %more, label %next, label %done
done:
  ret void
}
