%% Keeps each score's MIDI and drops its engraving, which would take most of the time.
#(define (perform collect . arguments)
   (let* ((score (last arguments))
          (is-midi (lambda (output) (eq? 'midi (ly:output-def-lookup output 'output-def-kind))))
          (midi (find is-midi (ly:score-output-defs score))))
     (when (and midi (ly:music? (ly:score-music score)))
       (let ((performance (ly:make-score (ly:score-music score))))
         (ly:score-add-output-def! performance midi)
         (apply collect (append (drop-right arguments 1) (list performance)))))))

#(define (performance-to collect) (lambda arguments (apply perform collect arguments)))

#(set! toplevel-score-handler (performance-to toplevel-score-handler))
#(set! book-score-handler (performance-to book-score-handler))
#(set! bookpart-score-handler (performance-to bookpart-score-handler))
#(set! toplevel-text-handler (const #f))
