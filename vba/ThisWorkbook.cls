' Registers the Function Wizard's help. Excel refuses that until some workbook is showing.
Option Explicit

Private WithEvents host As Application

Private Sub Workbook_Open()
    Set host = Application
    If Not ActiveWorkbook Is Nothing Then TryToRegister
End Sub

Private Sub host_WorkbookActivate(ByVal Wb As Workbook)
    TryToRegister
End Sub

Private Sub TryToRegister()
    On Error GoTo Later
    RegisterHelp
    Set host = Nothing
Later:
    ThisWorkbook.Saved = True
End Sub
