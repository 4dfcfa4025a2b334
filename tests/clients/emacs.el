;;; xref with bmg as its search program, and the protocol through jsonrpc.el  -*- lexical-binding: t -*-

(require 'cl-lib)
(require 'jsonrpc)
(require 'xref)

(defun expect (actual expected)
  (unless (equal actual expected)
    (error "Got %S, not %S" actual expected)))

(add-to-list 'xref-search-program-alist
             '(bmg . "xargs -0 bmg <C> --null -nH --no-heading --no-messages -g '!*/' -e <R>"))
(setq xref-search-program 'bmg)

(expect (mapcar (lambda (item)
                  (let ((place (xref-item-location item)))
                    (list (file-relative-name (xref-location-group place))
                          (xref-location-line place)
                          (xref-file-location-column place))))
                (xref-matches-in-files "ne+dle" (mapcar #'expand-file-name '("notes.txt" "src/a b.rs"))))
        '(("notes.txt" 2 2) ("src/a b.rs" 1 0) ("src/a b.rs" 1 7)))

(let* ((lines nil)
       (cancel nil)
       (server
        (make-instance
         'jsonrpc-process-connection
         :name "bmgd"
         :process (make-process :name "bmgd" :command '("bmgd" "stdio") :connection-type 'pipe
                                :coding 'utf-8-emacs-unix :noquery t)
         :notification-dispatcher
         (lambda (server method params)
           (when (eq method 'search/matches)
             (setq lines (plist-get params :matches))
             (when cancel
               (setq cancel nil)
               (jsonrpc-notify server :$/cancelRequest (list :id (plist-get params :id)))))))))
  (with-current-buffer (find-file-noselect "notes.txt")
    (insert "é😀unsaved ")
    (let ((buffers (make-hash-table :test 'equal)))
      (puthash buffer-file-name (buffer-string) buffers)
      (expect (plist-get (jsonrpc-request server :search
                                          (list :pattern "unsaved" :buffers buffers
                                                :positionEncoding "utf-32")
                                          :timeout 60)
                         :matches)
              1))
    (let ((range (aref (plist-get (aref lines 0) :ranges) 0)))
      (expect (buffer-substring-no-properties (1+ (plist-get range :start)) (1+ (plist-get range :end)))
              "unsaved"))
    (set-buffer-modified-p nil))
  (setq cancel t)
  (expect (condition-case failure
              (jsonrpc-request server :search '(:pattern "line") :timeout 60)
            (jsonrpc-error (alist-get 'jsonrpc-error-code (cddr failure))))
          -32800))

(princ "ok\n")
