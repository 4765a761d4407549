Attribute VB_Name = "Buttons"
' The ribbon's buttons. Whatever can be decided in Python is, in xlspec/hosts/excel/commands.py.
Option Explicit
Option Private Module

Public Sub OnButton(ByVal control As IRibbonControl)
    On Error GoTo Failed
    Select Case Split(control.ID, "_")(0)
        Case "template": OpenAsNew Answer("template", Array(control.Tag))(1, 1)
        Case "help": OpenAsNew Answer("help_book", Array(""))(1, 1)
        Case "part": MarkPart control.Tag
        Case "labels": ColoursToLabels
        Case "audit": AuditBook OpenBook()
        Case "repair": RepairBook OpenBook()
    End Select
    Application.StatusBar = False
    Exit Sub
Failed:
    Application.StatusBar = False
    MsgBox Err.Description, vbExclamation, "xlspec"
End Sub

' An unsaved workbook made from a temporary file, so that Save asks where it belongs.
Private Sub OpenAsNew(ByVal filePath As String)
    Dim book As Workbook
    Set book = Workbooks.Add(filePath)
    EnterAgain book
End Sub

Private Sub MarkPart(ByVal colour As String)
    If colour = "none" Then
        SelectedCells().Interior.ColorIndex = xlColorIndexNone
    Else
        SelectedCells().Interior.Color = CLng(colour)
    End If
    If OnTriangleTemplate() Then ActiveSheet.Range("split_choice").Value2 = "colours"
    ' Excel does not count a new colour as a change.
    If Application.Calculation <> xlCalculationManual Then Application.CalculateFull
End Sub

Private Sub ColoursToLabels()
    Dim items() As Variant, labels As Variant, source As Range, target As Range
    Set source = SelectedCells()
    If OnTriangleTemplate() Then
        Set source = ActiveSheet.Range("triangle")
        Set target = ActiveWorkbook.Names("labels").RefersToRange
    End If
    ReDim items(0 To 2)
    PackArgument items, 0, True, source
    labels = Answer("labels", items)
    If target Is Nothing Then
        On Error Resume Next ' Cancel gives False, which is not a range
        Set target = Application.InputBox("Select the top left cell for the labels.", "xlspec", Type:=8)
        On Error GoTo 0
        If target Is Nothing Then Exit Sub
        Set target = target.Cells(1, 1).Resize(UBound(labels, 1), UBound(labels, 2))
    End If
    If Application.WorksheetFunction.CountA(target) > 0 Then
        If MsgBox("Replace what is in " & target.Worksheet.Name & "!" & target.Address(False, False) & "? This cannot be undone.", _
                  vbOKCancel + vbDefaultButton2 + vbQuestion, "xlspec") <> vbOK Then Exit Sub
    End If
    target.Value2 = labels
    If OnTriangleTemplate() Then ActiveSheet.Range("split_choice").Value2 = "labels"
End Sub

Private Sub AuditBook(ByVal book As Workbook)
    Dim copyPath As String
    copyPath = Answer("copy_path", Array(book.Name))(1, 1)
    book.SaveCopyAs copyPath
    Application.StatusBar = "xlspec is auditing a copy of " & book.Name & "..."
    Workbooks.Add Answer("audit", Array(copyPath))(1, 1)
End Sub

Private Sub RepairBook(ByVal book As Workbook)
    Dim missed As String
    missed = EnterAgain(book)
    Application.CalculateFull
    If missed <> "" Then
        MsgBox "These formulas could not be entered again. If the sheet is protected, unprotect it:" & missed, _
               vbExclamation, "xlspec"
    End If
End Sub

' Excel ties a formula to the add-in's path on the machine where it was saved. Entering it again without
' the path ties it to this one. Returns the cells where that failed.
Private Function EnterAgain(ByVal book As Workbook) As String
    Dim sheet As Worksheet, formulas As Range, cell As Range, names As Variant
    names = FunctionNames()
    For Each sheet In book.Worksheets
        Set formulas = Nothing
        On Error Resume Next ' a sheet without formulas, or a protected one
        Set formulas = sheet.UsedRange.SpecialCells(xlCellTypeFormulas)
        On Error GoTo 0
        If sheet.ProtectContents Then Set formulas = sheet.UsedRange
        If Not formulas Is Nothing Then
            For Each cell In formulas
                If CallsAny(cell.Formula, names) Then
                    If Not Entered(cell) Then EnterAgain = EnterAgain & " " & sheet.Name & "!" & cell.Address(False, False)
                End If
            Next cell
        End If
    Next sheet
End Function

Private Function CallsAny(ByVal formula As String, ByVal names As Variant) As Boolean
    Dim functionName As Variant
    If Left$(formula, 1) <> "=" Or InStr(formula, "_") = 0 Then Exit Function
    For Each functionName In names
        If InStr(1, formula, functionName & "(", vbTextCompare) > 0 Then CallsAny = True
    Next functionName
End Function

' `cell` is an Object so that this compiles in versions of Excel that have no Formula2.
Private Function Entered(ByVal cell As Object) As Boolean
    Dim spills As Boolean
    On Error GoTo Failed
    If has_dynamic_array() Then spills = cell.HasSpill
    If spills Then
        If cell.Address = cell.SpillParent.Address Then cell.Formula2 = Unlinked(cell.Formula2)
    ElseIf cell.HasArray Then
        If cell.Address = cell.CurrentArray.Cells(1, 1).Address Then cell.CurrentArray.FormulaArray = Unlinked(cell.FormulaArray)
    ElseIf has_dynamic_array() Then
        cell.Formula2 = Unlinked(cell.Formula2)
    Else
        cell.Formula = Unlinked(cell.Formula)
    End If
    Entered = True
Failed:
End Function

Private Function Unlinked(ByVal formula As String) As String
    Unlinked = Answer("unlinked", Array(formula))(1, 1)
End Function

Private Function Answer(ByVal request As String, ByVal items As Variant) As Variant
    Dim reply As Variant
    AskPython request, items, reply
    If IsError(reply(1, 1)) Then Err.Raise vbObjectError + 3, "xlspec", reply(1, 2)
    Answer = reply
End Function

Private Function OpenBook() As Workbook
    If ActiveWorkbook Is Nothing Then Err.Raise vbObjectError + 4, "xlspec", "Open a workbook first, and enable editing."
    Set OpenBook = ActiveWorkbook
End Function

Private Function SelectedCells() As Range
    If TypeName(Selection) <> "Range" Then Err.Raise vbObjectError + 5, "xlspec", "Select some cells first."
    Set SelectedCells = Selection
End Function

Private Function OnTriangleTemplate() As Boolean
    On Error GoTo Elsewhere
    If ActiveWorkbook.Names("xlspec_template_format").RefersTo = "=1" Then
        OnTriangleTemplate = ActiveSheet.Range("triangle").Worksheet.Name = ActiveSheet.Name
    End If
Elsewhere:
End Function
